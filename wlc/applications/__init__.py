"""The jobs that people come for: excess deaths, monitoring, life tables and portfolios."""
