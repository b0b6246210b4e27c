"""Agents trained elsewhere, played with the wrappers and the state that they were trained with."""
