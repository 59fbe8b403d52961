"""What every explorer is made of: the live figure, its controls, and the plots that they share."""

from .canvas import picture
from .controls import choice, log_slider, round_stops, selection_slider, slider, stops
from .live import Explorer
from .notices import show_warnings
from .readout import Measured, Readout
