/* libmodbus as the load and as a peer, on loopback.
 *
 *   libmodbus_peer serve PORT
 *   libmodbus_peer read PORT CLIENTS SECONDS     prints how many reads of 8 registers each client made
 */
#include <errno.h>
#include <modbus/modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <unistd.h>

enum { UNIT = 2, REGISTERS = 8, MAX_CLIENTS = 64 };

static int port;
static atomic_int running = 1;
static pthread_barrier_t connected;

static void fail(const char *what) {
    fprintf(stderr, "%s: %s\n", what, modbus_strerror(errno));
    exit(1);
}

static void serve(void) {
    modbus_t *bus = modbus_new_tcp("127.0.0.1", port);
    modbus_mapping_t *values = modbus_mapping_new(0, 0, REGISTERS, 0);
    int listener = modbus_tcp_listen(bus, MAX_CLIENTS), highest = listener, on = 1;
    if (listener < 0) fail("listen");
    fd_set open;
    FD_ZERO(&open);
    FD_SET(listener, &open);
    for (;;) {
        fd_set ready = open;
        select(highest + 1, &ready, NULL, NULL, NULL);
        for (int fd = 0; fd <= highest; fd++) {
            if (!FD_ISSET(fd, &ready)) continue;
            if (fd == listener) {
                int client = accept(listener, NULL, NULL);
                setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
                FD_SET(client, &open);
                if (client > highest) highest = client;
                continue;
            }
            uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
            modbus_set_socket(bus, fd);
            int length = modbus_receive(bus, request);
            if (length > 0) {
                modbus_reply(bus, request, length, values);
            } else if (length < 0) {
                close(fd);
                FD_CLR(fd, &open);
            }
        }
    }
}

static void *read_until_stopped(void *count) {
    modbus_t *bus = modbus_new_tcp("127.0.0.1", port);
    uint16_t values[REGISTERS];
    modbus_set_slave(bus, UNIT);
    modbus_set_response_timeout(bus, 5, 0);
    if (modbus_connect(bus) < 0) fail("connect");
    pthread_barrier_wait(&connected);
    for (; running; ++*(long *)count)
        if (modbus_read_registers(bus, 0, REGISTERS, values) != REGISTERS) fail("read");
    modbus_close(bus);
    return NULL;
}

int main(int argc, char **argv) {
    if (argc < 3) return 2;
    port = atoi(argv[2]);
    if (!strcmp(argv[1], "serve")) serve();
    int clients = argc == 5 ? atoi(argv[3]) : 0;
    if (clients < 1 || clients > MAX_CLIENTS) return 2;
    pthread_t threads[MAX_CLIENTS];
    long counts[MAX_CLIENTS] = {0};
    pthread_barrier_init(&connected, NULL, clients + 1);
    for (int i = 0; i < clients; i++) pthread_create(&threads[i], NULL, read_until_stopped, &counts[i]);
    pthread_barrier_wait(&connected);
    usleep(atof(argv[4]) * 1e6);
    running = 0;
    for (int i = 0; i < clients; i++) {
        pthread_join(threads[i], NULL);
        printf("%ld\n", counts[i]);
    }
    return 0;
}
