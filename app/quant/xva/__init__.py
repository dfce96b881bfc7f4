"""The steps from paths to valuation adjustments.

    simulate        scenario_paths.py   ScenarioPaths
    value           value_cube.py       ValueCube
    collateralise   exposure.py         ExposureCube
    measure         measurement.py      ExposureProfiles
    integrate       integration.py      XvaSums

The first three compute nothing until `measure` asks them for a block of paths, so that memory stays bounded.
"""
