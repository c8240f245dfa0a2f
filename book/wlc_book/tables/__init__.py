"""The book's tables, each with its caption and what it shows."""

from wlc_book.tables.fitted import (
    chi_square,
    compare_fits,
    dispersion_index,
    interval_widths,
    parameter_counts,
    recovery,
    weekly_totals,
)
from wlc_book.tables.forecasts import (
    bulletin_csv,
    comparison,
    excess,
    life_table,
    orders,
    overall_scores,
    score_tables,
    yearly,
)
from wlc_book.tables.plus import plus_choices, plus_targets, stored_results
from wlc_book.tables.risks import (
    attributable_recovery,
    heat_risk,
    heat_wave,
    intervals,
    minimum_mortality,
    scenarios,
    usual_scenarios,
)
from wlc_book.tables.supplement import extreme_errors, penalty_errors, ranked_fits, regressors, sensitivity
