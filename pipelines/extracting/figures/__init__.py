"""Points that WebPlotDigitizer or Engauge read from a figure, as specimens."""
