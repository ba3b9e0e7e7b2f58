"""The one likelihood and the one solver.

Read ``likelihood`` first, for the equation, and then ``terms``, which computes it term by term.
``rows`` and ``effects`` prepare the data, ``model`` and ``parameters`` say what may vary,
``solver`` climbs, and ``search`` chooses where to start. ``support`` says how far effects reach.

The engine works on many parameter vectors at once. Each is a *point*, and together they are a
*batch*: the starts of a search, the resamples of a bootstrap, or the limits of a profile.
"""
