# docs/cluster.md shows how to build and use this image.
FROM debian:bookworm-slim

RUN apt-get update \
 && apt-get install -y --no-install-recommends python3 python3-venv \
 && rm -rf /var/lib/apt/lists/*

ENV PATH=/opt/amrex-gpp/bin:/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin
ENV LANG=C.UTF-8
# Apptainer shows the user's home to the container, and with it any packages installed there.
ENV PYTHONNOUSERSITE=1
ENV NUMBA_CACHE_DIR=/opt/amrex-gpp/kernels

COPY . /src
RUN python3 -m venv /opt/amrex-gpp \
 && pip install --no-cache-dir "/src[mpich]" \
 && rm -rf /src

# Compile the kernels of the usual runs: refined, restarted on two ranks, uniform, and the paper's scheme.
RUN mkdir /tmp/warm && cd /tmp/warm \
 && job="amrex-gpp --example soliton_merger amr.plot_int=1 amr.check_int=1 hdf5.int=1 verbose=0" \
 && $job max_step=1 amr.regrid_int=1 \
 && mpiexec -n 2 $job max_step=2 amr.restart=latest \
 && mpiexec -n 2 $job max_step=1 amr.max_level=0 \
 && $job max_step=1 gpp.stencil=fd4 poisson.solver=mlmg gpp.subcycle=2 \
 && cd / && rm -rf /tmp/warm && chmod -R a+rX /opt/amrex-gpp/kernels

RUN useradd --create-home --uid 1000 gpp && install -d -o gpp -g gpp /data
USER gpp
WORKDIR /data
ENTRYPOINT ["amrex-gpp"]
CMD ["--help"]
