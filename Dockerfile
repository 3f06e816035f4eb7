# docs/cluster.md shows how to build and use this image.
FROM debian:bookworm-slim

RUN apt-get update \
 && apt-get install -y --no-install-recommends python3 python3-venv \
 && rm -rf /var/lib/apt/lists/*

ENV PATH=/opt/amrex-gpp/bin:/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin
ENV LANG=C.UTF-8
# Apptainer shows the container the user's home, and every variable that the image does not set itself.
ENV PYTHONNOUSERSITE=1
ENV PYTHONPATH=/opt/amrex-gpp/plugins
ENV NUMBA_CACHE_DIR=/opt/amrex-gpp/kernels

COPY . /src
RUN python3 -m venv /opt/amrex-gpp \
 && pip install --no-cache-dir "/src[mpich]" \
 && /src/scripts/compile_kernels \
 && chmod -R a+rX /opt/amrex-gpp/kernels \
 && rm -rf /src

RUN useradd --create-home --uid 1000 gpp && install -d -o gpp -g gpp /data
USER gpp
WORKDIR /data
ENTRYPOINT ["amrex-gpp"]
CMD ["--help"]
