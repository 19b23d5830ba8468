// SPDX-License-Identifier: GPL-2.0
/* The HART-IP client's key file, and what a key changes in its session. */

#include <fcntl.h>
#include <ftw.h>
#include <sys/stat.h>

#include "lib/ip-client.h"

#include <kselftest_harness.h>

#define HEX "00112233445566778899aabbccddeeff"
#define KEY "\x00\x11\x22\x33\x44\x55\x66\x77\x88\x99\xaa\xbb\xcc\xdd\xee\xff"

static struct cause why;
static struct psk psk;

static void save(const char *path, const void *bytes, size_t length)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);

	if (fd < 0 || write(fd, bytes, length) != (ssize_t)length || close(fd))
		abort();
}

static bool read_text(const char *text, const char *identity)
{
	psk = (struct psk){};
	save("a.key", text, strlen(text));
	return key_file_read(&psk, "a.key", identity, &why);
}

static bool has_the_key(void)
{
	return psk.length == 16 && !memcmp(psk.key, KEY, 16);
}

/* Return: the path, "" for none, or the cause of a failure. */
static const char *found(const char *folder, const char *server)
{
	static char path[PATH_MAX];
	struct url url;

	if (!url_parse(&url, server, &why) || !key_file_find(path, folder, &url, &why))
		return why.text;
	return path;
}

static int remove_entry(const char *path, const struct stat *file, int type, struct FTW *walk)
{
	return remove(path);
}

FIXTURE(files)
{
	char folder[32];
};

FIXTURE_SETUP(files)
{
	snprintf(self->folder, sizeof(self->folder), "/tmp/hart-keys-XXXXXX");
	ASSERT_NE(NULL, mkdtemp(self->folder));
	ASSERT_EQ(0, chdir(self->folder));
}

FIXTURE_TEARDOWN(files)
{
	nftw(self->folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

TEST_F(files, a_key_is_read_as_people_save_it)
{
	static const char *const texts[] = {
		"[Client Tank Farm]\nKey : " HEX "\n",
		"\xef\xbb\xbf[CLIENT  Tank Farm ]\r\n\r\n\tkey=" HEX,
		"# Ours\n[client Tank Farm] ; north\nAllow Writes : Y\nKEY = \"" HEX "\" # new\n",
		"[Client Tank Farm]\nKey : 0x" HEX "\nallow_writes = no\n",
		"[Client Tank Farm]\nKey : 00:11:22:33:44:55:66:77:88:99:AA:BB:CC:DD:EE:FF\n",
		"[Client Tank Farm]\n" HEX "\n",
		"[Client \"Tank Farm\"]\nKey : \u201c" HEX "\u201d\n",
		"[Client \u201cTank Farm\u201d]\nKey : '" HEX "'\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
		EXPECT_TRUE(read_text(texts[i], NULL) && has_the_key()) TH_LOG("%s", texts[i]);
		EXPECT_STREQ("Tank Farm", psk.identity);
	}
}

TEST_F(files, a_key_is_read_from_utf_16)
{
	static const uint16_t text[] = u"\ufeff[Client K\u00f6ln]\r\nKey : " HEX "\r\n";

	save("a.key", text, sizeof(text) - sizeof(*text));
	EXPECT_TRUE(key_file_read(&psk, "a.key", NULL, &why) && has_the_key());
	EXPECT_STREQ("K\u00f6ln", psk.identity);
}

/* hartgw keeps such a quote too, and TLS compares the two names exactly. */
TEST_F(files, a_lone_quote_is_part_of_the_name)
{
	EXPECT_TRUE(read_text("[Client Line 2\"]\nKey : " HEX, NULL));
	EXPECT_STREQ("Line 2\"", psk.identity);
}

TEST_F(files, bare_digits_need_an_identity)
{
	EXPECT_TRUE(read_text(HEX "\n", "Historian") && has_the_key());
	EXPECT_STREQ("Historian", psk.identity);
	EXPECT_FALSE(read_text(HEX "\n", NULL));
	EXPECT_NE(NULL, strstr(why.text, "--identity"));

	EXPECT_TRUE(read_text("[Client a]\nKey : " HEX, "a"));
	EXPECT_FALSE(read_text("[Client a]\nKey : " HEX, "A"));
	EXPECT_NE(NULL, strstr(why.text, "--identity names another"));
}

TEST_F(files, a_mistake_is_named_and_the_key_is_not)
{
	static const char *const cases[][2] = {
		{ "", "a.key has no key" },
		{ "[Client a]\n# Key : " HEX, "a.key has no key" },
		{ "[Client a]\nKey : " HEX "0", "a.key:2: the key must be 16 to 64 bytes" },
		{ "[Client a]\nKey : " HEX "g0", "a.key:2: the key must be" },
		{ "[Client a]\nKey : 00112233", "a.key:2: the key must be" },
		{ "[Client a]\nKey : " HEX HEX HEX HEX "00", "a.key:2: the key must be" },
		{ "[Client a]\nKey :\n", "a.key:2: the key must be" },
		{ "[Client a]\nKey " HEX, "a.key:2: neither" },
		{ "[Client a]\nKye : " HEX, "a.key:2: neither" },
		{ "[Client a]\n" HEX " = Key", "a.key:2: neither" },
		{ "[Client a] Key : " HEX, "a.key:1: [Client NAME] must be alone" },
		{ "[Client a]b]\nKey : " HEX, "a.key:1: [Client NAME] must be alone" },
		{ "[Client]\nKey : " HEX, "a.key:1: a client's name must have" },
		{ "[]", "a.key:1: the only heading" },
		{ "[" HEX "]", "a.key:1: the only heading" },
		{ "[Client a]\nKey : " HEX "\nKey : " HEX,
		  "a.key:3: the file has its key already" },
		{ HEX "\n0011", "a.key:2: the file has its key already" },
		{ "[Client a]\nKey : " HEX "\n[Client b]", "a.key:3: a second client" },
		{ "[Client a]\n[Client b]\nKey : " HEX, "a.key:2: a second client" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_FALSE(read_text(cases[i][0], NULL));
		EXPECT_NE(NULL, strstr(why.text, cases[i][1])) TH_LOG("%zu: %s", i, why.text);
		EXPECT_EQ(NULL, strstr(why.text, "0011"));
		EXPECT_EQ(0, psk.length);
	}
}

TEST_F(files, a_file_that_others_can_read_is_refused)
{
	ASSERT_TRUE(read_text(HEX, "a"));
	chmod("a.key", 0604);
	EXPECT_FALSE(key_file_read(&psk, "a.key", "a", &why));
	EXPECT_NE(NULL, strstr(why.text, "others can read"));
}

TEST_F(files, a_folder_has_a_key_under_any_spelling_of_its_server)
{
	save("GW.example.KEY", "", 0);
	save("192.0.2.1:5094.key", "", 0);
	save("192.0.2.1:5094.key~", "", 0);
	save("\\x5b2001:db8::7\\x5d:7.key", "", 0);
	EXPECT_STREQ("./GW.example.KEY", found(".", "hart-ip://gw.example:5094"));
	EXPECT_STREQ("./192.0.2.1:5094.key", found(".", "hart-ip://192.0.2.1"));
	EXPECT_STREQ("./\\x5b2001:db8::7\\x5d:7.key", found(".", "hart-ip://[2001:db8:0::7]:7"));
	EXPECT_STREQ("", found(".", "hart-ip://192.0.2.1:5095"));
	EXPECT_STREQ("", found(".", "hart-ip://192.0.2.10"));

	save("192.0.2.1.key", "", 0);
	EXPECT_NE(NULL, strstr(found(".", "hart-ip://192.0.2.1"), "both for this server"));
}

TEST_F(files, only_a_key_that_is_certainly_absent_counts_as_none)
{
	EXPECT_STREQ("", found("keys", "hart-ip://gw"));
	EXPECT_STREQ("", found("./hart/keys/", "hart-ip://gw"));

	ASSERT_EQ(0, symlink("unmounted", "hart"));
	EXPECT_NE(NULL, strstr(found("hart", "hart-ip://gw"), "leads nowhere"));
	EXPECT_NE(NULL, strstr(found("hart/", "hart-ip://gw"), "leads nowhere"));
	EXPECT_NE(NULL, strstr(found("./hart/keys", "hart-ip://gw"), "leads nowhere"));

	save("file", "", 0);
	EXPECT_STREQ("file: Not a directory", found("file", "hart-ip://gw"));

	ASSERT_EQ(0, symlink("unmounted", "gw.key"));
	EXPECT_STREQ("./gw.key", found(".", "hart-ip://gw"));
	EXPECT_FALSE(key_file_read(&psk, "./gw.key", NULL, &why));
}

TEST_F(files, a_folder_that_cannot_be_read_is_a_failure)
{
	if (!geteuid())
		SKIP(return, "root can read any folder");
	mkdir("keys", 0);
	EXPECT_STREQ("keys: Permission denied", found("keys", "hart-ip://gw"));
	rmdir("keys");
}

/* In these, lib/ip-client.c checks each message's version, and that only an initiate is in clear. */

TEST(a_key_gives_a_session_of_version_2)
{
	give_key();
	list_devices(2);
	attach();
	EXPECT_EQ(1, seen.handshakes);
	EXPECT_EQ(2, num_served);
	EXPECT_EQ(1, logged("writes no credentials"));
	EXPECT_EQ(0, logged("insecure"));

	hang_up();
	pass_ms(1000);
	EXPECT_EQ(2, seen.handshakes);
	EXPECT_FALSE(served[0].lost);
}

/* clang-format off */
FIXTURE(refusal) {};

FIXTURE_VARIANT(refusal) {
	struct script script;
	const char *message;
};

FIXTURE_VARIANT_ADD(refusal, version_1) { { .version = 1 }, "has only HART-IP version 1" };
FIXTURE_VARIANT_ADD(refusal, version_1_with_a_warning) {
	{ .version = 1, .status = 8 }, "has only HART-IP version 1"
};
FIXTURE_VARIANT_ADD(refusal, status_9) {
	{ .version = 1, .status = 9 }, "status 9: it has only HART-IP version 1"
};
FIXTURE_VARIANT_ADD(refusal, status_14) {
	{ .version = 1, .status = 14 }, "status 14: it does not offer"
};
FIXTURE_VARIANT_ADD(refusal, status_14_in_version_2) {
	{ .status = 14 }, "status 14: it does not offer"
};
FIXTURE_VARIANT_ADD(refusal, no_free_session) { { .status = 15 }, "all its sessions are in use" };
FIXTURE_VARIANT_ADD(refusal, silence) { { .mute = true }, "may have only HART-IP version 1" };
FIXTURE_VARIANT_ADD(refusal, wrong_key) { { .handshake = HANDSHAKE_FAILS }, "the key is wrong" };
FIXTURE_VARIANT_ADD(refusal, stall) {
	{ .handshake = HANDSHAKE_STALLS }, "not finished the TLS handshake in 10 s"
};
/* clang-format on */

FIXTURE_SETUP(refusal)
{
	give_key();
}

FIXTURE_TEARDOWN(refusal)
{
}

TEST_F(refusal, ends_the_program_at_the_start)
{
	script = variant->script;
	attach();
	pass_ms(10000);
	EXPECT_TRUE(client_has_ended());
	EXPECT_EQ(1, client.status);
	EXPECT_EQ(1, logged(variant->message));
	EXPECT_EQ(1, seen.connections);
	EXPECT_EQ(0, seen.by_id[3]);
}

TEST_F(refusal, is_logged_once_and_outlasted_later)
{
	unsigned int frames;

	list_devices(1);
	attach();
	frames = seen.by_id[3];
	script = variant->script;
	hang_up();
	pass_ms(100000);
	EXPECT_TRUE(served[0].lost);
	EXPECT_EQ(1, logged(variant->message));
	EXPECT_EQ(frames, seen.by_id[3]);

	script = (struct script){};
	list_devices(1);
	pass_ms(21000);
	EXPECT_FALSE(served[0].lost);
}

TEST(a_stop_does_not_wait_for_the_handshake)
{
	give_key();
	script.handshake = HANDSHAKE_STALLS;
	attach();
	pass_ms(9999);
	ASSERT_FALSE(client_has_ended());
	client.stopping = true;
	pass_ms(0);
	EXPECT_TRUE(client_has_ended());
	EXPECT_EQ(0, client.status);
}

TEST(half_a_message_in_clear_is_not_kept_for_tls)
{
	give_key();
	script.mute = true;
	attach();
	send_bytes("02 01 00 00 0001 000d 01 0000ea60  02");
	EXPECT_EQ(1, logged("before the TLS handshake"));
	EXPECT_EQ(0, seen.by_id[3]);
}

TEST(only_the_response_may_come_in_clear)
{
	give_key();
	script.mute = true;
	attach();
	publish("81 e1a0000001 01 ## 0000 20 3f800000");
	EXPECT_EQ(1, logged("another message in clear"));
	EXPECT_EQ(1, client.status);
}

TEST(a_forged_idle_limit_makes_no_flood_of_keep_alives)
{
	give_key();
	script.alone = true;
	script.idle_ms = 1;
	attach();
	pass_ms(10000);
	EXPECT_EQ(100, seen.by_id[2]);
}

TEST(a_client_without_a_key_is_told_of_the_option)
{
	script.status = 9;
	attach();
	EXPECT_EQ(1, client.status);
	EXPECT_EQ(1, logged("--key-file"));
}

TEST_HARNESS_MAIN
