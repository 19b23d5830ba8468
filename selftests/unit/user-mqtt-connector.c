// SPDX-License-Identifier: GPL-2.0
/* hartgw connects with the real libmosquitto and OpenSSL, to a broker that the test plays. */

#include <arpa/inet.h>
#include <fcntl.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <signal.h>
#include <sys/stat.h>

#include "hartgw/mqtt/mqtt.h"

/* The harness has a definition of its own. */
#undef __noreturn
#include <kselftest_harness.h>

#define NOT_AUTHORISED	      5
#define SET_TEXT(array, text) snprintf(array, sizeof(array), "%s", text)

FIXTURE(connector)
{
	struct mqtt_config settings;
	int listener;
	char folder[32];
	char server_name[64];
	bool saw_certificate;
	size_t length;
	char heard[SSL3_RT_MAX_PACKET_SIZE]; /* one read takes a whole ClientHello */
	struct mosquitto *client;
	struct cause why;
};

FIXTURE_SETUP(connector)
{
	struct sockaddr_in address = { AF_INET, 0, { htonl(INADDR_LOOPBACK) } };
	socklen_t size = sizeof(address);

	signal(SIGPIPE, SIG_IGN);
	self->listener = socket(AF_INET, SOCK_STREAM, 0);
	ASSERT_EQ(0, bind(self->listener, (struct sockaddr *)&address, size));
	ASSERT_EQ(0, getsockname(self->listener, (struct sockaddr *)&address, &size));
	self->settings = (struct mqtt_config){ .host = "127.0.0.1", .name = "gw" };
	self->settings.port = ntohs(address.sin_port);
	SET_TEXT(self->folder, "/tmp/hart-connector-XXXXXX");
	ASSERT_NE(NULL, mkdtemp(self->folder));
	ASSERT_EQ(0, chdir(self->folder));
}

FIXTURE_TEARDOWN(connector)
{
	mosquitto_destroy(self->client);
	unlink("broker.pem");
	unlink("other.pem");
	unlink("slow.pem");
	rmdir(self->folder);
}

/* Write a key, and a certificate that it has signed itself. @passphrase may be NULL. */
static void make_certificate(const char *path, const char *alt_name, const char *passphrase)
{
	X509_EXTENSION *names = X509V3_EXT_conf_nid(NULL, NULL, NID_subject_alt_name, alt_name);
	EVP_PKEY *key = EVP_EC_gen("P-256");
	FILE *file = fopen(path, "w");
	X509 *made = X509_new();

	X509_set_version(made, X509_VERSION_3);
	X509_NAME_add_entry_by_txt(X509_get_subject_name(made), "O", MBSTRING_ASC,
				   (const unsigned char *)path, -1, -1, 0);
	X509_set_issuer_name(made, X509_get_subject_name(made));
	X509_gmtime_adj(X509_getm_notBefore(made), -3600);
	X509_gmtime_adj(X509_getm_notAfter(made), 3600);
	X509_set_pubkey(made, key);
	X509_add_ext(made, names, -1);
	X509_sign(made, key, EVP_sha256());
	PEM_write_X509(file, made);
	PEM_write_PrivateKey(file, key, passphrase ? EVP_aes_128_cbc() : NULL, NULL, 0, NULL,
			     (void *)passphrase);
	fclose(file);
	X509_EXTENSION_free(names);
	X509_free(made);
	EVP_PKEY_free(key);
}

static int take_call(FIXTURE_DATA(connector) * self)
{
	listen(self->listener, 1);
	connector_start(&self->settings);
	return accept(self->listener, NULL, NULL);
}

/* Return: the cause of the failure, or "connected". */
static const char *outcome(FIXTURE_DATA(connector) * self)
{
	while (!connector_finish(&self->client, &self->why))
		usleep(1000);
	return self->client ? "connected" : self->why.text;
}

/* With a @code below 0, hang up without an answer. */
static const char *serve_plain(FIXTURE_DATA(connector) * self, int code)
{
	int fd = take_call(self);

	self->length = read(fd, self->heard, sizeof(self->heard));
	if (code >= 0 && write(fd, (char[]){ 0x20, 2, 0, code }, 4) != 4)
		return "not answered";
	shutdown(fd, SHUT_WR);
	return outcome(self);
}

/* The broker has broker.pem. If @client_ca is not NULL, it wants a certificate that this signed. */
static const char *serve_tls(FIXTURE_DATA(connector) * self, const char *client_ca)
{
	SSL_CTX *context = SSL_CTX_new(TLS_server_method());
	const char *name;
	SSL *ssl;

	SSL_CTX_use_certificate_chain_file(context, "broker.pem");
	SSL_CTX_use_PrivateKey_file(context, "broker.pem", SSL_FILETYPE_PEM);
	if (client_ca) {
		SSL_CTX_load_verify_file(context, client_ca);
		SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT,
				   NULL);
	}
	ssl = SSL_new(context);
	SSL_set_fd(ssl, take_call(self));
	if (SSL_accept(ssl) == 1 &&
	    SSL_read_ex(ssl, self->heard, sizeof(self->heard), &self->length))
		SSL_write(ssl, (char[]){ 0x20, 2, 0, 0 }, 4);
	name = SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name);
	snprintf(self->server_name, sizeof(self->server_name), "%s", name ? name : "none");
	self->saw_certificate = SSL_get0_peer_certificate(ssl);
	SSL_free(ssl);
	SSL_CTX_free(context);
	return outcome(self);
}

static void use_tls(FIXTURE_DATA(connector) * self, const char *host, const char *alt_name)
{
	make_certificate("broker.pem", alt_name, NULL);
	SET_TEXT(self->settings.host, host);
	SET_TEXT(self->settings.ca_file, "broker.pem");
}

#define EXPECT_HAS(part, cause) EXPECT_NE(NULL, strstr(cause, part)) TH_LOG("%s", self->why.text)

TEST_F(connector, the_connect_packet_has_the_will_and_the_login)
{
	/* MQTT 3.1.1, section 3.1. 0xee: user, password, a retained will at QoS 1, a clean session. */
	static const char packet[] = "\x10\x36\0\4MQTT\4\xee\0\x0f\0\x09hartgw-gw"
				     "\0\x0ehart/gw/status\0\7offline\0\2me\0\2pw";

	SET_TEXT(self->settings.user, "me");
	SET_TEXT(self->settings.password, "pw");
	EXPECT_STREQ("connected", serve_plain(self, 0));
	ASSERT_EQ(sizeof(packet) - 1, self->length);
	EXPECT_EQ(0, memcmp(packet, self->heard, self->length));
}

TEST_F(connector, a_refused_login_is_named)
{
	EXPECT_HAS("not authorised", serve_plain(self, NOT_AUTHORISED));
}

TEST_F(connector, a_closed_port_is_named_with_and_without_tls)
{
	connector_start(&self->settings);
	EXPECT_HAS("connection refused", outcome(self));
	use_tls(self, "127.0.0.1", "IP:127.0.0.1");
	connector_start(&self->settings);
	EXPECT_HAS("connection refused", outcome(self));
}

TEST_F(connector, a_port_that_hangs_up_may_want_tls)
{
	EXPECT_HAS("give a CA File", serve_plain(self, -1));
}

TEST_F(connector, tls_gives_the_name_of_the_host)
{
	use_tls(self, "localhost", "DNS:localhost");
	EXPECT_STREQ("connected", serve_tls(self, NULL));
	EXPECT_STREQ("localhost", self->server_name);
}

TEST_F(connector, but_not_an_address)
{
	use_tls(self, "127.0.0.1", "IP:127.0.0.1");
	EXPECT_STREQ("connected", serve_tls(self, NULL));
	EXPECT_STREQ("none", self->server_name);
}

TEST_F(connector, a_certificate_for_another_host_gets_no_login)
{
	use_tls(self, "localhost", "DNS:broker.example,IP:127.0.0.1");
	EXPECT_HAS("certificate is not accepted: hostname mismatch", serve_tls(self, NULL));
	use_tls(self, "127.0.0.1", "DNS:localhost,IP:127.0.0.2");
	EXPECT_HAS("certificate is not accepted: IP address mismatch", serve_tls(self, NULL));
	EXPECT_EQ(0, self->length);
}

TEST_F(connector, nor_does_one_from_another_ca)
{
	use_tls(self, "127.0.0.1", "IP:127.0.0.1");
	make_certificate("other.pem", "IP:127.0.0.1", NULL);
	SET_TEXT(self->settings.ca_file, "other.pem");
	EXPECT_HAS("certificate is not accepted", serve_tls(self, NULL));
	EXPECT_EQ(0, self->length);
}

TEST_F(connector, nor_a_broker_without_tls)
{
	use_tls(self, "127.0.0.1", "IP:127.0.0.1");
	EXPECT_HAS("TLS", serve_plain(self, -1));
	EXPECT_EQ(SSL3_RT_HANDSHAKE, self->heard[0]);
	EXPECT_EQ(NULL, memmem(self->heard, self->length, "hartgw", 6));
}

TEST_F(connector, a_client_certificate_is_shown_and_its_lack_is_named)
{
	use_tls(self, "127.0.0.1", "IP:127.0.0.1");
	make_certificate("other.pem", "DNS:gw", NULL);
	EXPECT_HAS("the gateway's certificate", serve_tls(self, "other.pem"));
	SET_TEXT(self->settings.certificate_file, "other.pem");
	SET_TEXT(self->settings.key_file, "other.pem");
	EXPECT_STREQ("connected", serve_tls(self, "other.pem"));
	EXPECT_TRUE(self->saw_certificate);
}

TEST_F(connector, a_file_that_cannot_be_used_is_named_and_nobody_is_asked_for_a_passphrase)
{
	use_tls(self, "127.0.0.1", "IP:127.0.0.1");
	make_certificate("other.pem", "DNS:gw", "secret");
	SET_TEXT(self->settings.certificate_file, "other.pem");
	SET_TEXT(self->settings.key_file, "other.pem");
	connector_start(&self->settings);
	EXPECT_HAS("other.pem needs a passphrase", outcome(self));

	SET_TEXT(self->settings.key_file, "broker.pem");
	connector_start(&self->settings);
	EXPECT_HAS("broker.pem cannot be used as the key", outcome(self));

	SET_TEXT(self->settings.ca_file, "gone.pem");
	connector_start(&self->settings);
	EXPECT_HAS("gone.pem cannot be used as the CA certificate: No such file", outcome(self));
}

TEST_F(connector, a_handshake_that_hangs_can_be_cancelled)
{
	int fd;

	use_tls(self, "127.0.0.1", "IP:127.0.0.1");
	fd = take_call(self);
	ASSERT_LT(0, read(fd, self->heard, sizeof(self->heard)));
	EXPECT_FALSE(connector_finish(&self->client, &self->why));
	connector_cancel();
	while (connector_is_running())
		ASSERT_FALSE(connector_finish(&self->client, &self->why));
	EXPECT_EQ(0, read(fd, self->heard, sizeof(self->heard)));
}

static void clean_up_like_openssl(void)
{
	_Exit(EXIT_FAILURE);
}

/* The thread waits inside OpenSSL, because nobody writes to the CA file. */
TEST_F(connector, no_library_is_cleaned_up_under_an_attempt_that_outlasts_the_stop)
{
	pid_t gateway;
	int status;

	ASSERT_EQ(0, mkfifo("slow.pem", 0600));
	SET_TEXT(self->settings.ca_file, "slow.pem");
	gateway = fork();
	if (!gateway) {
		atexit(clean_up_like_openssl);
		connector_start(&self->settings);
		/* This returns once the thread has opened the other end. */
		open("slow.pem", O_WRONLY);
		connector_cancel();
		connector_await();
		exit(EXIT_SUCCESS);
	}
	ASSERT_EQ(gateway, waitpid(gateway, &status, 0));
	EXPECT_EQ(0, status);
}

TEST_HARNESS_MAIN
