"""The demo: the real daemon between an emulated amplifier and a simulated arm."""
