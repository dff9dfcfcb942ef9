"""The way out of a fit that the data do not allow."""


class NoFitError(Exception):
    """Becomes the `status` and `reason` of a row of `fits`."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(reason)
        self.status, self.reason = status, reason
