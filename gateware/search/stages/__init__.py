"""The search stages, each in a module named after it, whose STAGE is a SearchStage."""
