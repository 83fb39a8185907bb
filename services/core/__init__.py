"""The base of every use case: the runtime, the write wrapper and the steps of a job."""
