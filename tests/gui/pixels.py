"""Reads what a widget has really drawn."""

import numpy as np
from PyQt5.QtGui import QColor, QImage


def pixels_of(widget):
    """(height, width, 3)"""
    image = widget.grab().toImage().convertToFormat(QImage.Format_RGBA8888)
    data = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return data.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def where_colour(widget, name, tolerance=40):
    """The rows and the columns of the pixels near a colour."""
    return np.nonzero(np.abs(pixels_of(widget) - QColor(name).getRgb()[:3]).max(axis=2) <= tolerance)
