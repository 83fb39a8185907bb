"""The jobs, a file for each, and the worker that runs them. `registry` lists their steps."""
