"""The files that a SAM folder may hold beside its configuration."""

SAM_FILES = (
    *(f"{name}.dat" for name in ("cn", "cw", "sw", "mo", "nm", "pf", "pm", "lf", "dw", "lw")),
    *(f"{name}.dat" for name in ("survey", "tag")),
    *(f"{name}.csv" for name in ("weights", "correlations", "overrides", "tags")),
)
