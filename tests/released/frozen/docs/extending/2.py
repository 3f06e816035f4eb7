@gpp.register_criterion("near_peak")
def near_peak(patch, *, fraction=0.5):
    return patch.density > fraction * patch.peak_density
