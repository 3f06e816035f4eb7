import amrex_gpp as gpp


@gpp.register_stencil("fd2")
def fd2():
    return 1, -2, 1
