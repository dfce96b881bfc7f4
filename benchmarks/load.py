def mixed_load():
    pass
