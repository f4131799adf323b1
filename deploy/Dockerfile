# The entry for the SAT Competition's parallel and cloud tracks. Build it from the repository's root:
#   docker build -f deploy/Dockerfile .
FROM satcomp-infrastructure
USER root
COPY . /usr/src/vouchsat
RUN /usr/src/vouchsat/deploy/install /opt/vouchsat ecs-user
COPY --chown=ecs-user deploy/solver_cmd.py /opt/amazon/scripting/harness/entrypoints/
USER ecs-user
