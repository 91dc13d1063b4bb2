"""The build writes here the version that epbm.h declares."""
__version__ = "@version@"
