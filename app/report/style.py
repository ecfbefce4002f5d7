"""The house style, from the layer that estimators share."""

from ...spatial.style import *  # noqa: F403
