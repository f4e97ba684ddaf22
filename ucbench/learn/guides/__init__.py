"""Guides: small networks that lead a heuristic on any fleet, or a policy under one weather.

``ucbench train`` made those in ``shipped/``, from these suites and with these options:

- ``prices``: gb200, gb200-week, gb1000, and the first 15 training and 3 validation rows of
  synth200-week.
- ``cells``: the same and rts, ``--rows 30 --width 16 --epochs 12 --batch-size 512 --learning-rate
  0.01``.
- ``rows``: rts and synth-grid, ``--width 16 --epochs 12 --batch-size 512 --learning-rate 0.01``.
- ``hedge``: rts-wind, ``--width 48 --epochs 15 --batch-size 1024 --learning-rate 0.005``.
- ``uncertain-prices``: rts-wind, ``--model prices --epochs 30``.
- ``outlook``: synth-operation, ``--width 96 --epochs 30 --batch-size 1024 --learning-rate 0.004``.
- ``rts-outlook``: rts-operation, ``--model outlook --width 32 --batch-size 128``.
"""
