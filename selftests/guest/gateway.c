// SPDX-License-Identifier: GPL-2.0
/* hartgw's two protocols, byte by byte, on gateway.plant. */

#include <arpa/inet.h>

#include "harness.h"
#include "net.h"

#define OWN			   "\x3f\xff\x00\x00\x07"
#define TT_200			   "\x21\xa0\x01\x40\x00"
#define TAG_END(six)		   six "0000000000000000000000000000000000000000000000000000"
#define CONFIG			   "/tmp/gateway.cfg"
#define EXPECT_HEX(hex, message)   EXPECT_STREQ(hex, hex_of(message, 0, SIZE_MAX))
/* A reply with a long address, from its response code up to its check byte. */
#define EXPECT_REPLY(hex, message) EXPECT_STREQ(hex, hex_of(message, 8, 1))

#define READ_PV_0		   "0001 0000 0006 01 03 001e 0002"
#define INITIATE		   "01 00 00 00 0001 000d 01 000927c0"

static FILE *conversation;

static const char *hex_of(struct message m, size_t skip, size_t tail)
{
	static char text[2 * sizeof(m.bytes) + 1];

	return format_hex(text, m.bytes + skip,
			  m.length > skip ? m.length - skip - (tail == 1) : 0);
}

/* In the form that text2pcap reads. */
static void note(char direction, const uint8_t *frame, size_t length)
{
	fprintf(conversation, "%c\n0000 01 %02x 03 00 00 01 %02zx %02zx", direction,
		direction == 'O', (8 + length) >> 8, (8 + length) & 0xff);
	for (size_t i = 0; i < length; i++)
		fprintf(conversation, " %02x", frame[i]);
	fputc('\n', conversation);
	fflush(conversation);
}

static struct message ask(int fd, const void *address, uint16_t command, const char *hex)
{
	struct request data = request_hex(hex), frame;
	struct message reply;

	frame.length = hart_frame_build(frame.bytes, address, command, data.bytes, data.length);
	reply = session_ask(fd, frame);
	if (!reply.bytes[8]) {
		note('I', frame.bytes, frame.length);
		note('O', reply.bytes, reply.length);
	}
	return reply;
}

static struct message exchange(int fd, const char *hex)
{
	net_send_hex(fd, hex);
	return net_receive(fd);
}

/* From 127.0.0.2, which the gateway takes for a second host. */
static int connect_as_other(int type, unsigned int port)
{
	struct sockaddr_in from = { AF_INET, 0, { htonl(INADDR_LOOPBACK + 1) } };
	struct sockaddr_in to = { AF_INET, htons(port), { htonl(INADDR_LOOPBACK) } };
	struct timeval patience = { PATIENCE_US / 1000000 };
	int fd = socket(AF_INET, type, 0);

	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	if (bind(fd, (struct sockaddr *)&from, sizeof(from)) ||
	    connect(fd, (struct sockaddr *)&to, sizeof(to)))
		abort();
	return fd;
}

static int count_closed(const int *fds, int count)
{
	int closed = 0;
	char byte;

	for (int i = 0; i < count; i++)
		closed += !recv(fds[i], &byte, 1, MSG_DONTWAIT | MSG_PEEK);
	return closed;
}

static bool register_is(int fd, unsigned int address, uint16_t value)
{
	struct message m;
	char hex[40];

	snprintf(hex, sizeof(hex), "0001 0000 0006 01 03 %04x 0001", address);
	m = exchange(fd, hex);
	return m.length == 11 && (m.bytes[9] << 8 | m.bytes[10]) == value;
}

static pid_t start(const char *lines)
{
	FILE *file = fopen(CONFIG, "w");

	fprintf(file, "[Gateway]\nDevice ID : 7\n%s", lines);
	fclose(file);
	return gateway_start("-c " CONFIG);
}

FIXTURE(gw)
{
	pid_t pid;
	int udp;
	int tcp;
};

FIXTURE_SETUP(gw)
{
	hart_close(rig_online(0));
	hart_close(rig_online(4));
	self->pid = start("");
	self->udp = session_open(SOCK_DGRAM);
	self->tcp = session_open(SOCK_STREAM);
}

FIXTURE_TEARDOWN(gw)
{
	gateway_stop(self->pid);
}

TEST_F(gw, browsing_as_fieldcomms_client_does)
{
	struct message m = session_ask(self->udp, request_hex("02 80 00 00 82"));

	ASSERT_EQ(4 + 2 + 22 + 1, m.length);
	EXPECT_EQ(254, m.bytes[6]);
	EXPECT_EQ(7, m.bytes[6 + 4]);
	EXPECT_EQ(0x04, m.bytes[6 + 8]);
	EXPECT_EQ(0, memcmp("hartgw", ask(self->udp, OWN, 20, "").bytes + 10, 7));
	EXPECT_REPLY("000001080f0003020103", ask(self->udp, OWN, 74, ""));

	m = ask(self->udp, OWN, 84, "0001");
	EXPECT_EQ(2 + 48, m.bytes[7]);
	EXPECT_EQ(0, memcmp("\x00\x01\x00\x00\x00\xbe\xbe\x02\x0c\x77\x37\x05TC-100", m.bytes + 10,
			    18));
	EXPECT_EQ(4, ask(self->udp, OWN, 84, "0002").bytes[13]);
	EXPECT_REPLY("0200", ask(self->udp, OWN, 84, "0003"));

	/* 12 mA is 100 degC. */
	EXPECT_REPLY("0000000486a1a0014000010700002042c80000",
		     ask(self->udp, OWN, 77, "00 04 05 82 a1a0014000 01 00"));
	EXPECT_EQ(0, memcmp("\xfe\xbe\x02", ask(self->tcp, OWN, 75, "00 00 00").bytes + 10, 3));
	EXPECT_REPLY("0900", ask(self->tcp, OWN, 75, "00 01 00"));
	EXPECT_REPLY("0500", ask(self->tcp, OWN, 77, "00 04 05 82 a1"));
	/* The card takes only long frames, and the client is not to notice. */
	EXPECT_REPLY("000000000680010700002043480000",
		     ask(self->tcp, OWN, 77, "00 00 05 02 80 01 00"));
	EXPECT_REPLY("0500", ask(self->tcp, OWN, 31, "02"));
	EXPECT_REPLY("8400", ask(self->tcp, OWN, 21, TAG_END("4e4f54204954")));
	EXPECT_EQ(254, ask(self->tcp, OWN, 21, TAG_END("686172746777")).bytes[10]);
	EXPECT_EQ(2 + 12, ask(self->tcp, OWN, 85, "00 04").bytes[7]);
	EXPECT_REPLY("00000002000100010000", ask(self->tcp, OWN, 86, "0002"));
}

TEST_F(gw, routed_by_address_and_read_only)
{
	EXPECT_REPLY("00002043480000", ask(self->tcp, "\x3e\x02\x0c\x77\x37", 1, ""));
	EXPECT_STREQ("8621a0014000010700002042c80000",
		     hex_of(session_ask(self->udp, request_hex("82 21a0014000 01 00 43")), 0, 1));
	EXPECT_REPLY("1000", ask(self->tcp, TT_200, 19, "010203"));
	EXPECT_REPLY("1000", ask(self->tcp, OWN, 77, "00 04 05 82 a1a0014000 2a 00"));
	EXPECT_REPLY("1000", ask(self->tcp, OWN, 88, "04"));
	EXPECT_EQ(0, plant_get("line0.0 heard[19]") + plant_get("line0.0 heard[42]"));
	EXPECT_REPLY("8400", ask(self->tcp, "\x01\x02\x03\x04\x05", 1, ""));
	EXPECT_REPLY("8800", session_ask(self->udp, request_hex("82 21a0014000 01 00 44")));
}

TEST_F(gw, writes_are_for_the_listed_clients)
{
	int fd;

	gateway_stop(self->pid);
	self->pid = start(
		"Allow HART Writes : Y\nAllow Modbus Writes : Y\nWrite Clients : 127.0.0.2\n");
	EXPECT_REPLY("1000", ask(session_open(SOCK_STREAM), TT_200, 200, "55"));
	fd = net_connect(SOCK_STREAM, MODBUS_PORT);
	EXPECT_HEX("000100000003018601", exchange(fd, "0001 0000 0006 01 06 0f00 1234"));

	gateway_stop(self->pid);
	/* With a port in the file, the registers beyond its own are the clients'. */
	self->pid = start(
		"Allow HART Writes : Y\nAllow Modbus Writes : Y\nWrite Clients : 127.0.0.0/30\n"
		"[HART PORT 0]\nEnabled : Y\n");
	EXPECT_REPLY("000055", ask(session_open(SOCK_STREAM), TT_200, 200, "55"));
	EXPECT_REPLY("000004", ask(session_open(SOCK_STREAM), OWN, 88, "04"));
	fd = net_connect(SOCK_STREAM, MODBUS_PORT);
	EXPECT_HEX("00010000000601100f000002",
		   exchange(fd, "0001 0000 000b 01 10 0f00 0002 04 1234 5678"));
	EXPECT_HEX("00010000000701030412345678", exchange(fd, "0001 0000 0006 01 03 0f00 0002"));
	EXPECT_HEX("000100000003019003", exchange(fd, "0001 0000 0009 01 10 0f00 0002 04 1234"));
}

TEST_F(gw, a_write_that_is_sent_again_over_udp_is_carried_out_once)
{
	struct request write = request_hex("82 a1a0014000 c8 01 55 5e");
	struct hart_chan *chan = rig_open(4, HART_OPEN_WRITE);
	int fd;

	gateway_stop(self->pid);
	self->pid = start("Allow HART Writes : Y\n");
	fd = session_open(SOCK_DGRAM);
	plant_set("line0.0 heard 0");
	session_send(fd, 5, write);
	for (int i = 0; i < 2; i++) {
		session_send(fd, 5, write);
		EXPECT_STREQ("000055", hex_of(net_receive(fd), 16, 1));
	}
	EXPECT_EQ(1, plant_get("line0.0 heard[200]"));

	/* "Busy" asks for the same request again. */
	ASSERT_EQ(0, configure(chan, { HART_SET_BUSY_RETRIES, 0 }));
	plant_set("line0.0 fault busy");
	session_send(fd, 6, write);
	EXPECT_STREQ("2000", hex_of(net_receive(fd), 16, 1));
	plant_set("line0.0 fault none");
	ASSERT_EQ(0, configure(chan, { HART_SET_BUSY_RETRIES, 10 }));
	session_send(fd, 6, write);
	EXPECT_STREQ("000055", hex_of(net_receive(fd), 16, 1));
}

TEST_F(gw, modbus_exceptions)
{
	int fd = net_connect(SOCK_STREAM, MODBUS_PORT);

	EXPECT_HEX("123400000005ff04020000", exchange(fd, "1234 0000 0006 ff 04 0f9f 0001"));
	EXPECT_HEX("1234000000050004020000", exchange(fd, "1234 0000 0006 00 04 0f9f 0001"));
	EXPECT_HEX("000100000003018302", exchange(fd, "0001 0000 0006 01 03 0f9f 0002"));
	EXPECT_HEX("000100000003018303", exchange(fd, "0001 0000 0006 01 03 0000 007e"));
	EXPECT_HEX("000100000003018303", exchange(fd, "0001 0000 0004 01 03 0000"));
	EXPECT_HEX("000100000003018101", exchange(fd, "0001 0000 0006 01 01 0000 0001"));
	EXPECT_HEX("000100000003019001", exchange(fd, "0001 0000 0009 01 10 0000 0001 02 1234"));

	/* In two pieces, with another client served in between. */
	net_send_hex(fd, "0002 0000 0006 01");
	EXPECT_EQ(11,
		  exchange(net_connect(SOCK_STREAM, MODBUS_PORT), "0001 0000 0006 01 03 0000 0001")
			  .length);
	EXPECT_HEX("0002000000050103020000", exchange(fd, "03 0f9f 0001"));
	EXPECT_HEX("", exchange(fd, "0001 0000 ffff 01 03"));
}

TEST_F(gw, sessions_and_their_limits)
{
	int fd = net_connect(SOCK_STREAM, HART_IP_PORT), refused = 0;

	EXPECT_HEX("0101020000090008", exchange(self->udp, "01 00 02 00 0009 0008"));
	EXPECT_HEX("0101001000020008", exchange(self->tcp, "01 00 00 00 0002 000d 01 00007530"));
	EXPECT_HEX("010f030500030008", exchange(self->tcp, "01 00 03 00 0003 000a 82 00"));
	EXPECT_HEX("0101010000040008", exchange(self->tcp, "01 00 01 00 0004 0008"));
	EXPECT_HEX("", net_receive(self->tcp));

	/* One millisecond becomes a second, and after that the session is over. */
	EXPECT_HEX("010100080001000d01000003e8", exchange(fd, "01 00 00 00 0001 000d 01 00000001"));
	EXPECT_EQ(0, read(fd, &refused, 1));

	for (int i = 0; i < 64; i++)
		refused += exchange(net_connect(SOCK_DGRAM, HART_IP_PORT),
				    "01 00 00 00 0001 000d 01 00007530")
				   .bytes[3] == 15;
	EXPECT_EQ(1, refused);
}

TEST_F(gw, a_host_with_every_connection_loses_its_oldest)
{
	int fds[64], other;

	for (int i = 0; i < 64; i++) {
		fds[i] = net_connect(SOCK_STREAM, MODBUS_PORT);
		ASSERT_EQ(13, exchange(fds[i], READ_PV_0).length);
	}
	EXPECT_EQ(13, exchange(net_connect(SOCK_STREAM, MODBUS_PORT), READ_PV_0).length);
	EXPECT_EQ(1, count_closed(fds, 1));

	other = connect_as_other(SOCK_STREAM, MODBUS_PORT);
	EXPECT_EQ(13, exchange(other, READ_PV_0).length);
	EXPECT_EQ(2, count_closed(fds, 2));
	EXPECT_EQ(2, count_closed(fds, 64));
}

TEST_F(gw, a_host_with_every_session_loses_one)
{
	int fds[64] = { self->tcp };

	EXPECT_HEX("0101010000090008", exchange(self->udp, "01 00 01 00 0009 0008"));
	for (int i = 1; i < 64; i++)
		fds[i] = session_open(SOCK_STREAM);
	EXPECT_EQ(15, exchange(self->udp, INITIATE).bytes[3]);

	EXPECT_HEX("010100000001000d01000927c0",
		   exchange(connect_as_other(SOCK_DGRAM, HART_IP_PORT), INITIATE));
	EXPECT_EQ(15, exchange(connect_as_other(SOCK_DGRAM, HART_IP_PORT), INITIATE).bytes[3]);
	EXPECT_EQ(1, count_closed(fds, 64));
}

TEST_F(gw, clients_that_stop_halfway_or_stop_reading)
{
	int halves[] = { net_connect(SOCK_STREAM, MODBUS_PORT), self->tcp };
	int deaf = net_connect(SOCK_STREAM, MODBUS_PORT);
	struct request most = request_hex("0001 0000 0006 01 03 0000 007d");
	int good = net_connect(SOCK_STREAM, MODBUS_PORT), sent = 0;

	net_send_hex(halves[0], "0001 0000 0006 01");
	net_send_hex(halves[1], "01 00 03 00 0002 0011 82");
	/* That many replies would be 26 MB. */
	while (sent < 100000 && send(deaf, most.bytes, most.length, MSG_NOSIGNAL) > 0)
		sent++;
	EXPECT_EQ(13, exchange(good, READ_PV_0).length);
	ASSERT_EVENTUALLY(send(deaf, most.bytes, most.length, MSG_NOSIGNAL) < 0);
	ASSERT_EVENTUALLY(count_closed(halves, 2) == 2);
	EXPECT_EQ(13, exchange(good, READ_PV_0).length);
}

TEST_F(gw, a_client_has_eight_requests_pending)
{
	unsigned int answered = 0, busy = 0;

	for (int i = 0; i < 10; i++)
		session_send(self->tcp, i, request_hex("82 be020c7737 01 00 73"));
	for (int i = 0; i < 10; i++) {
		struct message m = net_receive(self->tcp);

		answered |= 1 << m.bytes[5];
		busy += m.bytes[8 + 8] == 32;
	}
	EXPECT_EQ(0x3ff, answered);
	EXPECT_EQ(2, busy);
}

TEST_F(gw, a_subscriber_gets_values)
{
	struct message m;

	EXPECT_REPLY("0000021521a00140000001", ask(self->udp, OWN, 533, "21a0014000 0001"));
	m = net_receive(self->udp);
	EXPECT_EQ(2, m.bytes[1]);
	EXPECT_STREQ("81e1a001400003100000414000002042c800002041c40000", hex_of(m, 8, 1));
	EXPECT_REPLY("0000021421a00140000001", ask(self->udp, OWN, 532, "21a0014000"));
}

TEST_F(gw, a_channel_goes_and_comes)
{
	session_send(self->tcp, 1, request_hex("82 a1a0014000 0d 00 cf"));
	ASSERT_EQ(0, system("hart-line detach 0"));
	EXPECT_NE(0, net_receive(self->tcp).length);
	ASSERT_EVENTUALLY(ask(self->tcp, OWN, 74, "").bytes[14] == 2);
	ASSERT_EQ(0, system("setsid hart-line attach 0 >/dev/null"));
	ASSERT_EVENTUALLY(!ask(self->tcp, TT_200, 1, "").bytes[8]);
}

/* The PV, 200.0, is at register 30. The command is one for power-up. */
TEST_F(gw, a_card_goes_and_comes)
{
	int fd;

	gateway_stop(self->pid);
	plant_set("0.0.0 heard 0");
	self->pid = start("[HART PORT 0]\n[HART PORT 0 COMMANDS]\n"
			  "3 -1 0 0 0 0 200 100 2 0 1 -1 -1 -1 0 2 AB CD\n"
			  "[Data Map]\n10708 110 1 0 0\n");
	fd = net_connect(SOCK_STREAM, MODBUS_PORT);
	ASSERT_EVENTUALLY(register_is(fd, 101, 0xabcd) && register_is(fd, 30, 0x4348));

	rig_unbind();
	EXPECT_TRUE(EVENTUALLY(register_is(fd, 110, 0x2000) && register_is(fd, 30, 0x7fa0) &&
			       register_is(fd, 0, 0)));
	rig_bind();
	ASSERT_EVENTUALLY(register_is(fd, 110, 0) && register_is(fd, 0, 0x1f00));
	EXPECT_TRUE(register_is(fd, 30, 0x4348));
	ASSERT_EVENTUALLY(plant_get("0.0.0 heard[200]") == 2);
}

/* Each message of the captured client, to the gateway and to a field device. */
TEST_F(gw, the_captured_client)
{
	FILE *table = fopen(getenv("HART_CAPTURE") ?: "", "r");
	char line[1024];
	int sent = 0;

	if (!table)
		SKIP(return, "no capture");
	while (fgets(line, sizeof(line), table)) {
		struct request frame;
		unsigned int type, id;

		if (sscanf(line, "%*s %*s %*s %*s %*s %*s %u %u", &type, &id) != 2 || type ||
		    id != 3)
			continue;
		frame = request_hex(strrchr(line, '\t') + 1);
		for (int own = 0; own < 2; own++, sent++) {
			struct message reply;

			if (frame.bytes[0] & 0x80)
				memcpy(frame.bytes + 1, own ? OWN : TT_200, 5);
			frame.bytes[frame.length - 1] = hart_check_byte(frame.bytes,
									frame.length - 1);
			reply = session_ask(self->tcp, frame);
			ASSERT_NE(0, reply.length);
			EXPECT_EQ(0, memcmp(frame.bytes + 1, reply.bytes + 1,
					    hart_header_size(frame.bytes[0]) - 2));
		}
	}
	EXPECT_GE(sent, 36);
}

int main(int argc, char **argv)
{
	conversation = fopen("/tmp/conversation", "w");
	return test_harness_run(argc, argv);
}
