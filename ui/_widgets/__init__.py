"""Small widgets and layouts. Every one shows its text as plain text."""

from ui._widgets._controls import Choices, button, entry, menu_button, set_text
from ui._widgets._labels import Elided, label, set_role, set_tip
from ui._widgets._layouts import Part, boxed, column, empty, form, row, scrolling, split, tabs
from ui._widgets._quantities import clock_text, counted, duration_text, size_text
from ui._widgets._sure import sure
from ui._widgets._tables import fill, keep_at_end, table
