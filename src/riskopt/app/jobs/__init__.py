"""What the engine's processes do for the workbench. Arguments and results are plain data, which can be pickled."""
