"""From a person's file to ``MaskedData``. ``read`` runs these steps in order.

- Bytes to cells: ``tables`` and ``workbook``.
- Cells to columns: ``grid`` finds the headings, and gathers each ``column``.
- Columns to roles: ``roles`` takes the caller's, and ``guess`` finds the rest from ``headings`` and
  ``cells``.
- Roles to data: ``inspections``, ``counts``, ``ages`` (with ``numbers`` and ``dates``), ``causes``
  (with ``status``, ``sets`` and ``flags``) and ``selection``.
- What is left over: ``unused`` doubts it, and ``ways`` says what it may be.

Every step tells the caller what it did, and offers ways out, through ``remarks``.
"""
