# The detector as the SzCORE benchmark runs it: see docs/evaluation.md.
FROM python:3.11-slim

# Kernels for the generic processor fit every computer that the image may run on.
ENV PYTHONUNBUFFERED=1 NUMBA_CACHE_DIR=/tmp/kernels NUMBA_CPU_NAME=generic INPUT="" OUTPUT=""
COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && rm -r /source \
    && useradd --uid 10001 --no-create-home detector

USER detector
# Each recording gets a new container, which would otherwise compile the kernels anew.
RUN python -c "import ictalwatch; ictalwatch.scan(ictalwatch.synthetic_patient(20))"

VOLUME ["/data", "/output"]
CMD ["ictalwatch", "szcore"]
