// SPDX-License-Identifier: GPL-2.0
/* hartgw takes ordinary files and clients, and refuses a file that it would misread. */

#include <kselftest_harness.h>

#include "fuzz/lib/network.h"
#include "lib/gateway.h"

#define COUNT(array) (sizeof(array) / sizeof(*(array)))
#define LIST	     "[HART PORT 0 COMMANDS]\n"
#define PORT_0_MAP   "   0-49    port 0 auto-poll\n"
#define READ_0	     "0001 0000 0006 01 03 0000 0001"
#define WRITE_100    "0001 0000 0006 01 06 0064 1234"
#define MODBUS	     502

TEST(a_file_that_would_be_misread_is_refused)
{
	static const char *const files[][2] = {
		{ "[Gateway]\nModbus : 127.0.0.1:15O2", ":2: Modbus: the port" },
		{ "[Gateway]\nHART-IP : [::1]:50 94", ":2: HART-IP: the port" },
		{ "[Gateway]\nModbus : 127.0.0.1:4294967798", ":2: Modbus: the port" },
		{ "[Gateway]\nModbus : 127.0.0.1:502-503", ":2: Modbus: the port" },
		{ "[Gateway]\nModbus : [::1]502", ":2: Modbus:" },
		{ "[Gateway]\nModbus : localhost5", ":2: Modbus:" },
		{ "[HART PORT 0-3]", "one port" },
		{ "[HART PORT 1, 2 COMMANDS]", "one port" },
		{ "[HART PORT -1]", "one port" },
		{ "[Analog HART Card 0.1]", "one port or card" },
		{ "[HART PROT 0]", "is not [Gateway]" },
		{ "[HRAT PORT 0]", "is not [Gateway]" },
		{ "[Gatway]", "is not [Gateway]" },
		{ "[Port 0]", "is not [Gateway]" },
		{ "[Modbus Port 0", "is not [Gateway]" },
		{ "[HART PORT 0]\nDevice :", ":2: Device: needs a name" },
		{ "[HART PORT 0]\nDevice : \"\"", ":2: Device: needs a name" },
		{ "[HART PORT 0]\nDevice : # TT-101", ":2: Device: needs a name" },
	};

	for (size_t i = 0; i < COUNT(files); i++) {
		EXPECT_TRUE(check(files[i][0]) == 1 && logged(files[i][1]))
		TH_LOG("%s", files[i][0]);
	}
}

/* Each has port 0's block and no other, and perhaps a warning. */
TEST(an_ordinary_file_is_read)
{
	static const char *const files[][2] = {
		{ "[Gateway]\nModbus : localhost:1502\nHART-IP : [::1]:5094\n[hart-port-0]" },
		{ "[Gateway]\nModbus : ::1\nHART-IP : 5094 ; as usual\n[HART_PORT_00]" },
		{ "[Module]\nModule Name : Test\n[HART PORT 0]" },
		{ "[Gateway]\nWrite Clients : 192.0.2.1; the PLC\n[HART PORT 0]" },
		{ "[HART PORT 0]\nDevice : /dev/serial/by-id/usb-Some_Maker_HART_Modem_with_a_long_name_0001-if00-port0" },
		{ LIST "START\n0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0\nEND" },
		{ LIST "0 30 0 2 0 0 1 60 2 0 1 -1 -1 -1 0 0", ":2: this row has Enable 0" },
		{ "[Modbus Port 0]\nBaud Rate : 9600\n[DF1 Port 0 Commands]\nSTART\n1 2\nEND\n" LIST,
		  ":3: [DF1 Port 0 Commands] is not for HART" },
		{ LIST "start # none yet\nend\nspare rows, to be checked",
		  ":4: this row is outside" },
		{ "[HART PORT 0]\nCommand Count : 2\n" LIST
		  "END\n1 60 0 2 0 0 1 -1 0 0 1 -1 -1 -1 0 0",
		  ":5: this row is outside" },
		{ LIST "START\nEND\n# [HART PORT 1 COMMANDS]\nSTART\nEND",
		  ":5: this START follows an END" },
		{ "[HART PORT 0]\nDevice : PUMP #2", ":2: \"#2\" is taken for a comment" },
		{ "[Gateway]\nWrite Clients : 192.0.2.1; 192.0.2.O\n[HART PORT 0]",
		  ":2: \"; 192.0.2.O\" is taken for a comment" },
	};

	for (size_t i = 0; i < COUNT(files); i++) {
		const char *warning = files[i][1];

		EXPECT_TRUE(!check(files[i][0]) && (warning ? logged(warning) : !logged("\n")))
		TH_LOG("%s", files[i][0]);
		EXPECT_STREQ(PORT_0_MAP, checked_output());
	}
}

TEST(a_default_block_gives_way)
{
	ASSERT_EQ(0, check("[Analog HART Card 0]\nDatabase Register : 3000\n"
			   "[Data Map]\n30 3950 2 0 0"));
	EXPECT_NE(NULL, strstr(checked_output(), "2950-2999  port 59 auto-poll\n"
						 "3000-3015  analog card 0\n"
						 "3050-3099  port 61 auto-poll\n"));
	EXPECT_EQ(1, logged("hart60"));
	EXPECT_EQ(1, logged("hart79"));
}

/* The port's current error is at 10709. */
TEST(a_disabled_row_fills_nothing)
{
	add_device(0, 0, "A", 1);
	start(LIST "0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0\n0 30 0 2 0 0 1 60 2 0 1 -1 -1 -1 0 0\n"
		   "[Data Map]\n10709 100 1 0 0");
	pass_ms(10000);
	EXPECT_STREQ("1300", words(0, 1));
	EXPECT_STREQ(F1, words(30, 2));
	EXPECT_STREQ("0000", words(60, 1));
	EXPECT_STREQ("0000", words(100, 1));
}

/* Client N is on host 192.0.2.(N + 1). */
TEST(a_semicolon_joins_write_clients_unless_it_starts_a_comment)
{
	start("[Gateway]\nWrite Clients : 192.0.2.1; 192.0.2.2;192.0.2.3 ; 192.0.2.4\n" LIST);
	for (int client = 0; client < 3; client++)
		EXPECT_STREQ("000100000006010600641234", exchange(client, MODBUS, WRITE_100));
	EXPECT_STREQ("000100000003018601", exchange(3, MODBUS, WRITE_100));
}

/* Packed, "HARTGW  " is 20 14 94 1d 78 20, and four spaces are 82 08 20. */
TEST(the_gateway_answers_the_universal_reads)
{
	start("[Gateway]\n");
	open_session(0);
	EXPECT_STREQ("0000820820820820820820820820820820820820820820820820",
		     ask(0, 1, "02 80 0c 00"));
	EXPECT_EQ(2 * (2 + 21), strlen(ask(0, 2, "02 80 0d 00")));
	EXPECT_EQ(0, strncmp("00002014941d7820", last_heard(0), 16));
	EXPECT_STREQ("000000000000000000000000000000", ask(0, 3, "02 80 30 00"));
	EXPECT_EQ(0, strncmp("0000fe", ask(0, 4, "82 8000000000 0b 00 2014941d7820"), 6));
	EXPECT_STREQ("8400", ask(0, 5, "82 8000000000 0b 00 820820820820"));

	EXPECT_STREQ("0000fa" NAN_, ask(0, 6, "02 80 01 00"));
	EXPECT_STREQ("0000" NAN_ NAN_, ask(0, 7, "02 80 02 00"));
	EXPECT_STREQ("0000" NAN_ "fa" NAN_, ask(0, 8, "02 80 03 00"));
	EXPECT_STREQ("0000000700fa" NAN_ "3000000000", ask(0, 9, "02 80 09 00 07"));
	EXPECT_STREQ("0500", ask(0, 10, "02 80 09 00"));
	EXPECT_STREQ("4000", ask(0, 11, "02 80 c8 00"));
}

/* Clients 0, 4, 8 and so on are one host. Client 1 is another, and leaves a number free for it. */
TEST(a_hosts_longest_idle_connection_makes_room_for_its_next)
{
	start("[Gateway]\n");
	exchange(1, MODBUS, READ_0);
	for (int i = 0; i < 63; i++) {
		exchange(4 * i, MODBUS, READ_0);
		pass_ms(50);
	}
	exchange(0, MODBUS, READ_0);
	EXPECT_STRNE("", exchange(4 * 63, MODBUS, READ_0));
	EXPECT_TRUE(network_connected(0) && network_connected(1) && network_connected(8));
	EXPECT_FALSE(network_connected(4));
}

TEST(where_no_host_has_most_each_displaces_only_its_own)
{
	start("[Gateway]\n");
	for (int i = 0; i < 32; i++) {
		exchange(4 * i, MODBUS, READ_0);
		exchange(4 * i + 1, MODBUS, READ_0);
	}
	EXPECT_STREQ("", exchange(2, MODBUS, READ_0));
	EXPECT_STRNE("", exchange(4 * 32 + 1, MODBUS, READ_0));
	EXPECT_TRUE(network_connected(0));
	EXPECT_FALSE(network_connected(1));
}

TEST_HARNESS_MAIN
