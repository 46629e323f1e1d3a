"""The estimators applied to a sweep, a module for each family of tables."""

# Of the tables' own columns. Those of parameters and results come from the sweep's files.
STATISTIC_UNITS = {
    **dict.fromkeys(["spinup_s", "time_s", "window_s", "correlation_time_s", "phase_s"], "s"),
    **dict.fromkeys(["period_s", "period_low_s", "period_high_s"], "s"),
    **dict.fromkeys(["return_period_s", "compared_until_s"], "s"),
    **dict.fromkeys(["frequency_hz", "width_hz", "median_frequency_hz"], "Hz"),
    **dict.fromkeys(["phase_speed_ms", "phase_speed_ms_margin"], "m/s"),
}
