"""Autoregressions: their Gram matrices, fits and recursions."""
