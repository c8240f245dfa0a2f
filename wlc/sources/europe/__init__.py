"""`wlc fetch eurostat`: a data set for any country that reports its weekly deaths to Eurostat."""
