"""Keep a study: who wore which node and when, their files, and the results made from those.

`register` is the record of all that, and `folder` locks and stores it. `wears`, `handover`,
`filing` and `corrections` change it. `series`, `measure` and `results` turn it into figures, which
`tables`, `dictionary` and `pages` lay out. docs/guide/study.md is the user's side.
"""
