"""The warning about a code, or about the LLRs that it gets."""


class CodeWarning(UserWarning):
    """A code or its LLRs are probably not what was meant. It says what to change.

    Example:
        >>> import warnings, simulate
        >>> code = simulate.NrLdpc(k=40, n=96)
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     _ = code.decode(code.encode([1] * 40))
        >>> caught[0].category is simulate.CodeWarning
        True
    """
