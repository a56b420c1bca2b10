"""The stand-in is steered by environment variables, which reach the product's device processes too."""

import os


def setting(name, default):
    return type(default)(os.environ.get(f"EMULATED_{name}", default))
