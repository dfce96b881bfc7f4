# One image for the gateway and the workers.
FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY alembic alembic
COPY app app
COPY workers workers
COPY examples examples
RUN python -m venv /opt/xvadesk && /opt/xvadesk/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.12-slim
RUN useradd --system --uid 10001 --create-home xvadesk
COPY --from=build /opt/xvadesk /opt/xvadesk
ENV PATH=/opt/xvadesk/bin:$PATH NUMBA_CACHE_DIR=/home/xvadesk/kernels XVADESK_DATA_DIR=/home/xvadesk/data
USER 10001
WORKDIR /home/xvadesk
# On another kind of processor the kernels are compiled again as the container starts.
RUN python -c "from app.jobs.warm import warm_up; warm_up()"
EXPOSE 8000
ENTRYPOINT ["xvadesk"]
CMD ["serve", "--host", "0.0.0.0"]
