ARG BASE=docker.io/library/debian:12-slim

FROM $BASE AS build
COPY . /src
RUN /src/dev package

FROM $BASE
COPY --from=build /src/build/weir_*.deb /tmp/
RUN apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends /tmp/weir_*.deb \
 && rm -rf /tmp/weir_*.deb /var/lib/apt/lists/* \
 && sed -i 's/^  #user: ""/  user: weir/' /etc/weir/weir.yaml

# Live, weir opens its sockets as root and then becomes the user weir.
WORKDIR /var/log/weir
VOLUME /var/lib/weir /var/log/weir
ENTRYPOINT ["weir"]
CMD ["--help"]
