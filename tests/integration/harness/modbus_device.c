/* Modbus units 1 to 3, served by libmodbus on loopback. Their points and faults are in a file that the test maps too.
 *
 *   modbus_device FILE tcp|rtu-over-tcp LISTENING_DESCRIPTOR
 *   modbus_device FILE rtu TERMINAL_DESCRIPTOR
 */
#include <fcntl.h>
#include <modbus/modbus.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

enum { UNITS = 3, POINTS = 24000, CLIENTS = 16 };

struct unit {
    int32_t mute, delay_ms, cut_reply, lacks_mask_write, ignores_writes, hole, reads, writes, connections;
    uint16_t holding_registers[POINTS], input_registers[POINTS];
    uint8_t coils[POINTS], discrete_inputs[POINTS];
};

static struct unit *units;
static modbus_t *bus;
static int is_tcp, inner[2];

/* libmodbus serves one RTU unit, so each frame passes through `inner` after its unit is known. */
static int serve(int line) {
    uint8_t frame[MODBUS_TCP_MAX_ADU_LENGTH], request[MODBUS_TCP_MAX_ADU_LENGTH];
    int size = read(line, frame, sizeof frame), head = modbus_get_header_length(bus);
    if (size <= head) return 0;
    int number = frame[head - 1];
    if (number < 1 || number > UNITS || units[number - 1].mute) return 1;
    struct unit *unit = &units[number - 1];
    modbus_set_slave(bus, number);
    if (write(inner[0], frame, size) != size || (size = modbus_receive(bus, request)) <= 0) return 0;

    uint8_t *pdu = request + head;
    int function = pdu[0], first = pdu[1] << 8 | pdu[2], count = pdu[3] << 8 | pdu[4], is_read = function <= 4;
    static struct unit scratch;
    struct unit *held = !is_read && unit->ignores_writes ? &scratch : unit;
    modbus_mapping_t map = {
        .nb_bits = POINTS, .nb_input_bits = POINTS, .nb_registers = POINTS, .nb_input_registers = POINTS,
        .tab_bits = held->coils, .tab_input_bits = held->discrete_inputs,
        .tab_registers = held->holding_registers, .tab_input_registers = held->input_registers,
    };
    if (is_read && unit->hole && first <= unit->hole && unit->hole < first + count) {
        modbus_reply_exception(bus, request, MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS);
    } else if (function == MODBUS_FC_MASK_WRITE_REGISTER && unit->lacks_mask_write) {
        modbus_reply_exception(bus, request, MODBUS_EXCEPTION_ILLEGAL_FUNCTION);
    } else {
        modbus_reply(bus, request, size, &map);
        ++*(is_read ? &unit->reads : &unit->writes);
    }
    size = read(inner[0], frame, sizeof frame);

    int delay_ms = unit->delay_ms, cut = unit->cut_reply == (is_read ? 1 : 2);
    unit->delay_ms = 0;
    usleep(delay_ms * 1000);
    if (cut) {
        unit->cut_reply = 0;
        setsockopt(line, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
    }
    return write(line, frame, cut ? size / 2 : size) == size;
}

int main(int argc, char **argv) {
    if (argc != 4) return 2;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    signal(SIGPIPE, SIG_IGN);
    units = mmap(NULL, UNITS * sizeof *units, PROT_READ | PROT_WRITE, MAP_SHARED, open(argv[1], O_RDWR), 0);
    is_tcp = !strcmp(argv[2], "tcp");
    bus = is_tcp ? modbus_new_tcp("127.0.0.1", 0) : modbus_new_rtu("unused", 115200, 'N', 8, 1);
    socketpair(AF_UNIX, SOCK_STREAM, 0, inner);
    modbus_set_socket(bus, inner[1]);
    int given = atoi(argv[3]);
    while (!strcmp(argv[2], "rtu")) serve(given);

    struct pollfd open[CLIENTS] = {{given, POLLIN, 0}};
    for (int count = 1;;) {
        poll(open, count, -1);
        for (int i = count - 1; i > 0; i--) {
            if (open[i].revents && !serve(open[i].fd)) {
                close(open[i].fd);
                open[i] = open[--count];
            }
        }
        if (open[0].revents && count < CLIENTS) {
            open[count++] = (struct pollfd){accept(given, NULL, NULL), POLLIN, 0};
            units->connections++;
        }
    }
}
