"""From a person's file to ``MaskedData``. ``read`` runs these steps in order.

- Bytes to cells: ``tables`` and ``workbook`` give a ``source``.
- Cells to columns: ``header`` finds the headings, and ``grid`` gathers each ``column``.
- Columns to roles: ``roles`` takes the caller's, and ``guess`` (with ``guess_ages`` and ``sides``)
  finds the rest from ``headings`` and ``cells``.
- Roles to a ``reading``: ``inspections``, ``counts``, ``ages`` (with ``numbers`` and ``dates``),
  ``causes`` (with ``status``, ``status_advice``, ``sets`` and ``flags``), ``selection`` and
  ``covariates``.
- What is left over: ``unused`` doubts it, and ``ways`` says what it may be.

Every step tells the caller what it did, and offers ways out, through ``remarks``.
"""
