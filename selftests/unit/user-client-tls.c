// SPDX-License-Identifier: GPL-2.0
/* The HART-IP client's session in real TLS, on loopback. The server takes turns with the client. */

#include <assert.h>
#include <event2/event.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <unistd.h>

#include "hartattach/hart-ip/client.h"

#undef __noreturn
#include <kselftest_harness.h>

#define BYTES(text) (text), (sizeof(text) - 1)

#define INITIATE    "\x02\x00\x00\x00\x00\x01\x00\x0d\x01\x00\x00\xea\x60"
#define GRANT	    "\x02\x01\x00\x00\x00\x01\x00\x0d\x01\x00\x00\xea\x60"
/* Command 1 to poll address 0, and its reply with response code 64. */
#define READ	    "\x02\x80\x01\x00\x83"
#define REQUEST	    "\x02\x00\x03\x00\x00\x02\x00\x0d" READ
#define RESPONSE    "\x02\x01\x03\x00\x00\x02\x00\x0f\x06\x80\x01\x02\x40\x00\xc5"
#define BURST	    "\x01\xc0\x01\x02\x00\x00\xc2"
#define PUBLISHED   "\x02\x02\x03\x00\x00\x00\x00\x0f" BURST

/* The harness ends a test that waits for ever. */
#define RUN_UNTIL(condition)   \
	while (!(condition)) { \
		run_client();  \
	}

struct client client = { .psk = { "historian", "0123456789abcdef", 16 } };

static struct event_base *base;
static struct cause trouble;
static unsigned int opened, ended, published, last_code;

static struct psk listed = { "historian", "0123456789abcdef", 16 };
static SSL_CTX *server_context;
static SSL *server;
static int listener, connection;

/* The rest of the client */

void report(const char *fmt, ...)
{
}

void report_trouble(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	vsnprintf(trouble.text, sizeof(trouble.text), fmt, args);
	va_end(args);
}

static void on_opened(void)
{
	opened++;
}

static void on_ended(void)
{
	ended++;
}

static void on_published(const struct reply *reply)
{
	published++;
}

static void on_reply(struct exchange *exchange, enum exchange_end end, const struct reply *reply)
{
	last_code = reply_code(reply);
}

/* This leaves out session_run(), so no time limit can strike on a slow machine. */
static void run_client(void)
{
	event_base_loop(base, EVLOOP_NONBLOCK);
	poll(NULL, 0, 1);
}

static bool ends_with_trouble(const char *text)
{
	RUN_UNTIL(session_is_down());
	if (!strstr(trouble.text, text))
		fprintf(stderr, "# the client says: %s\n", trouble.text);
	return strstr(trouble.text, text);
}

/* The server */

static unsigned int find_key(SSL *ssl, const char *identity, unsigned char *key, unsigned int size)
{
	if (strcmp(identity, listed.identity))
		return 0;
	memcpy(key, listed.key, listed.length);
	return listed.length;
}

/* Return: false if this machine lacks the address. */
static bool listen_on(const char *host)
{
	static const struct session_ops ops = { on_opened, on_ended, on_published };
	struct addrinfo hints = { .ai_flags = AI_NUMERICHOST }, *at;
	struct cause why;
	char port[8];

	assert(!getaddrinfo(host, "0", &hints, &at));
	listener = socket(at->ai_family, SOCK_STREAM | SOCK_NONBLOCK, 0);
	if (listener < 0 || bind(listener, at->ai_addr, at->ai_addrlen) || listen(listener, 1))
		return false;
	getsockname(listener, at->ai_addr, &at->ai_addrlen);
	getnameinfo(at->ai_addr, at->ai_addrlen, NULL, 0, port, sizeof(port), NI_NUMERICSERV);
	freeaddrinfo(at);
	snprintf(client.url.host, sizeof(client.url.host), "%s", host);
	client.url.port = strtoul(port, NULL, 10);

	signal(SIGPIPE, SIG_IGN);
	server_context = SSL_CTX_new(TLS_server_method());
	SSL_CTX_set_psk_server_callback(server_context, find_key);
	base = event_base_new();
	assert(secure_init(&why));
	transport_init(base);
	session_start(&ops);
	return true;
}

static void only_tls_1_2(const char *suite)
{
	assert(SSL_CTX_set_max_proto_version(server_context, TLS1_2_VERSION));
	assert(SSL_CTX_set_cipher_list(server_context, suite));
}

static void use_certificate(void)
{
	EVP_PKEY *key = EVP_EC_gen("P-256");
	X509 *certificate = X509_new();

	X509_gmtime_adj(X509_getm_notBefore(certificate), -3600);
	X509_gmtime_adj(X509_getm_notAfter(certificate), 3600);
	X509_set_pubkey(certificate, key);
	assert(X509_sign(certificate, key, EVP_sha256()));
	assert(SSL_CTX_use_cert_and_key(server_context, certificate, key, NULL, 1));
	X509_free(certificate);
	EVP_PKEY_free(key);
}

static void send_in_clear(const void *bytes, size_t length)
{
	assert(write(connection, bytes, length) == (ssize_t)length);
}

static void send_in_tls(const void *bytes, size_t length)
{
	assert(SSL_write(server, bytes, length) == (int)length);
}

static void take_initiate(void)
{
	char got[64];
	ssize_t length;

	session_run(session_due());
	RUN_UNTIL((connection = accept4(listener, NULL, NULL, SOCK_NONBLOCK)) >= 0);
	setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &(int){ 1 }, sizeof(int));
	RUN_UNTIL((length = read(connection, got, sizeof(got))) >= 0);
	assert(length == sizeof(INITIATE) - 1 && !memcmp(got, BYTES(INITIATE)));
}

static void await_client_hello(void)
{
	take_initiate();
	send_in_clear(BYTES(GRANT));
	RUN_UNTIL(poll(&(struct pollfd){ connection, POLLIN }, 1, 0));
}

/* Return: whether the client has opened its session. */
static bool shake_hands(void)
{
	unsigned int before = opened;
	int result;

	await_client_hello();
	SSL_free(server);
	server = SSL_new(server_context);
	SSL_set_fd(server, connection);
	ERR_clear_error();
	RUN_UNTIL((result = SSL_accept(server)) == 1 ||
		  SSL_get_error(server, result) != SSL_ERROR_WANT_READ);
	ERR_clear_error();
	RUN_UNTIL(opened > before || session_is_down());
	return opened > before;
}

static bool a_read_works(void)
{
	struct exchange exchange = { .done = on_reply };
	char got[64];
	int length;

	last_code = 0;
	session_send(&exchange, (const uint8_t *)READ, sizeof(READ) - 1);
	RUN_UNTIL((length = SSL_read(server, got, sizeof(got))) > 0);
	send_in_tls(BYTES(RESPONSE));
	RUN_UNTIL(!exchange.pending);
	return length == sizeof(REQUEST) - 1 && !memcmp(got, BYTES(REQUEST)) && last_code == 64;
}

/* Return: the length of the record that the server would send for @bytes. */
static int make_record(uint8_t *record, size_t size, const void *bytes, size_t length)
{
	SSL_set0_wbio(server, BIO_new(BIO_s_mem()));
	send_in_tls(bytes, length);
	return BIO_read(SSL_get_wbio(server), record, size);
}

/* clang-format off */
FIXTURE(tls) {};

/* Without a suite, the server has OpenSSL's defaults, and so TLS 1.3. */
FIXTURE_VARIANT(tls) {
	const char *suite;
};

FIXTURE_VARIANT_ADD(tls, 1_2_gcm) { "PSK-AES128-GCM-SHA256" };
FIXTURE_VARIANT_ADD(tls, 1_2_cbc) { "PSK-AES128-CBC-SHA256" };
FIXTURE_VARIANT_ADD(tls, 1_2_ccm) { "PSK-AES128-CCM" };
FIXTURE_VARIANT_ADD(tls, 1_3) { NULL };
/* clang-format on */

FIXTURE_SETUP(tls)
{
	ASSERT_TRUE(listen_on("127.0.0.1"));
	if (variant->suite)
		only_tls_1_2(variant->suite);
}

FIXTURE_TEARDOWN(tls)
{
}

TEST_F(tls, the_right_key_gives_a_session)
{
	ASSERT_TRUE(shake_hands());
	EXPECT_EQ(variant->suite ? TLS1_2_VERSION : TLS1_3_VERSION, SSL_version(server));
	EXPECT_TRUE(a_read_works());
}

TEST_F(tls, the_longest_name_and_key_work)
{
	memset(listed.identity, 'n', 128);
	memset(listed.key, 0xa5, 64);
	listed.length = 64;
	client.psk = listed;
	EXPECT_TRUE(shake_hands());
}

TEST_F(tls, a_wrong_key_gives_none)
{
	listed.key[15] ^= 1;
	ASSERT_FALSE(shake_hands());
	EXPECT_TRUE(ends_with_trouble("the key is wrong"));
}

TEST_F(tls, a_name_in_other_letter_case_gives_none)
{
	listed.identity[0] = 'H';
	ASSERT_FALSE(shake_hands());
	EXPECT_TRUE(ends_with_trouble("has no client \"historian\""));
}

TEST_F(tls, each_connection_proves_the_key_again)
{
	ASSERT_TRUE(shake_hands());
	SSL_shutdown(server);
	EXPECT_TRUE(ends_with_trouble("has closed the connection"));
	EXPECT_EQ(1, ended);

	listed.key[0] ^= 1;
	ASSERT_FALSE(shake_hands());
	listed.key[0] ^= 1;
	ASSERT_TRUE(shake_hands());
	EXPECT_TRUE(a_read_works());
}

/* 16,384 bytes are the most that a record holds, and more than the client reads at once. */
TEST_F(tls, a_record_may_hold_many_messages_and_part_of_one)
{
	static char messages[1100][sizeof(PUBLISHED) - 1];

	for (size_t i = 0; i < ARRAY_SIZE(messages); i++)
		memcpy(messages[i], BYTES(PUBLISHED));
	ASSERT_TRUE(shake_hands());
	send_in_tls(messages, 16384);
	RUN_UNTIL(published == 16384 / 15);
	send_in_tls((char *)messages + 16384, sizeof(messages) - 16384);
	RUN_UNTIL(published == 1100);
	EXPECT_TRUE(a_read_works());
}

TEST_F(tls, the_longest_message_may_come_in_pieces)
{
	uint8_t message[1042], record[1200];
	int length;

	/* Preambles fill it. */
	memset(message, 0xff, sizeof(message));
	memcpy(message, BYTES("\x02\x02\x03\x00\x00\x00\x04\x12"));
	memcpy(message + sizeof(message) - 7, BYTES(BURST));
	ASSERT_TRUE(shake_hands());
	length = make_record(record, sizeof(record), message, sizeof(message));
	for (int sent = 0, piece = 1; sent < length; sent += piece, piece *= 2) {
		send_in_clear(record + sent, earlier(piece, length - sent));
		run_client();
	}
	RUN_UNTIL(published || session_is_down());
	EXPECT_EQ(1, published);
}

TEST_F(tls, a_damaged_record_ends_the_session)
{
	uint8_t record[200];
	int length;

	ASSERT_TRUE(shake_hands());
	length = make_record(record, sizeof(record), BYTES(PUBLISHED));
	record[length - 1] ^= 1;
	send_in_clear(record, length);
	EXPECT_TRUE(ends_with_trouble("TLS has failed"));
	EXPECT_EQ(0, published);
}

TEST_F(tls, a_message_in_clear_ends_the_session)
{
	ASSERT_TRUE(shake_hands());
	send_in_clear(BYTES(PUBLISHED));
	EXPECT_TRUE(ends_with_trouble("TLS has failed"));
	EXPECT_EQ(0, published);
}

TEST_F(tls, nothing_is_taken_after_a_message_that_ends_the_session)
{
	ASSERT_TRUE(shake_hands());
	send_in_tls(BYTES(PUBLISHED "\x02\x00\x01\x00\x00\x00\x00\x08" PUBLISHED));
	EXPECT_TRUE(ends_with_trouble("has closed the session"));
	EXPECT_EQ(1, published);
}

TEST(a_certificate_is_no_proof)
{
	ASSERT_TRUE(listen_on("127.0.0.1"));
	SSL_CTX_set_psk_server_callback(server_context, NULL);
	use_certificate();
	ASSERT_FALSE(shake_hands());
	EXPECT_TRUE(ends_with_trouble("has offered a certificate"));

	only_tls_1_2("ALL:@SECLEVEL=0");
	ASSERT_FALSE(shake_hands());
	EXPECT_TRUE(ends_with_trouble("has refused the TLS handshake"));
}

TEST(a_server_with_the_key_may_have_a_certificate_too)
{
	ASSERT_TRUE(listen_on("127.0.0.1"));
	use_certificate();
	ASSERT_TRUE(SSL_CTX_set_ciphersuites(server_context, "TLS_AES_128_GCM_SHA256"));
	ASSERT_TRUE(shake_hands());
	EXPECT_TRUE(a_read_works());
}

TEST(a_message_in_clear_before_the_handshake_is_not_taken)
{
	ASSERT_TRUE(listen_on("127.0.0.1"));
	take_initiate();
	send_in_clear(BYTES(GRANT PUBLISHED));
	EXPECT_TRUE(ends_with_trouble("before the TLS handshake"));

	await_client_hello();
	send_in_clear(BYTES(PUBLISHED));
	EXPECT_TRUE(ends_with_trouble("the TLS handshake has failed"));
	EXPECT_EQ(0, opened + published);
}

TEST(a_server_that_hangs_up_in_the_handshake_may_lack_the_key)
{
	ASSERT_TRUE(listen_on("127.0.0.1"));
	await_client_hello();
	close(connection);
	EXPECT_TRUE(ends_with_trouble("the key is wrong"));
}

TEST(ipv6_works)
{
	if (!listen_on("::1"))
		SKIP(return, "this machine has no IPv6 loopback");
	ASSERT_TRUE(shake_hands());
	EXPECT_TRUE(a_read_works());
}

TEST_HARNESS_MAIN
