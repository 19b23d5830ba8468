// SPDX-License-Identifier: GPL-2.0
/* TLS with a pre-shared key. OpenSSL works on memory, and transport.c carries its records. */

#include <openssl/err.h>
#include <string.h>

#include "client.h"
#include "tls.h"

static bool is_established;
static SSL_CTX *context;
/* NULL until a connection's handshake starts. */
static SSL *tls;

static unsigned int give_key(SSL *unused, const char *hint, char *identity,
			     unsigned int identity_max, unsigned char *key, unsigned int key_max)
{
	if (strlen(client.psk.identity) > identity_max || client.psk.length > key_max)
		return 0;

	memcpy(identity, client.psk.identity, strlen(client.psk.identity) + 1);
	memcpy(key, client.psk.key, client.psk.length);
	return client.psk.length;
}

static int refuse_certificate(X509_STORE_CTX *store, void *data)
{
	X509_STORE_CTX_set_error(store, X509_V_ERR_CERT_REJECTED);
	return 0;
}

/* OpenSSL reads its configuration here, so call this before privileges are dropped. */
bool secure_init(struct cause *why)
{
	context = tls_context_new(TLS_client_method());
	if (!context)
		return refuse(why, "cannot set up TLS: %s", tls_error_text());

	SSL_CTX_set_psk_client_callback(context, give_key);
	/* In TLS 1.3, a server without the key may send a certificate instead. Anyone can make one. */
	SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
	SSL_CTX_set_cert_verify_callback(context, refuse_certificate, NULL);
	return true;
}

static bool needs_more_input(int result)
{
	return SSL_get_error(tls, result) == SSL_ERROR_WANT_READ;
}

/* Return: whether the first record of the handshake waits in secure_take_output(). */
bool secure_start(void)
{
	ERR_clear_error();
	tls = SSL_new(context);
	if (!tls)
		return false;

	SSL_set_bio(tls, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
	return SSL_get_rbio(tls) && SSL_get_wbio(tls) && needs_more_input(SSL_connect(tls));
}

bool secure_has_started(void)
{
	return tls;
}

void secure_end(void)
{
	SSL_free(tls);
	tls = NULL;
	is_established = false;
}

static void fail_handshake(void)
{
	int reason = ERR_GET_REASON(ERR_peek_error());
	bool server_sent_alert = reason >= SSL_AD_REASON_OFFSET &&
				 reason <= SSL_AD_REASON_OFFSET + 255;

	if (reason == SSL_R_CERTIFICATE_VERIFY_FAILED)
		session_fail(
			"the server has offered a certificate, and so has not proved that it has the key");
	else if (server_sent_alert)
		session_break(tls_error_text());
	else
		session_fail("the TLS handshake has failed: %s", tls_error_text());
}

static void continue_handshake(void)
{
	int result = SSL_connect(tls);

	if (result == 1) {
		is_established = true;
		session_open();
	} else if (!needs_more_input(result)) {
		fail_handshake();
	}
}

/* Return: whether there may be more to read. */
static bool read_plain_text(void)
{
	uint8_t bytes[4096];
	int length = SSL_read(tls, bytes, sizeof(bytes));

	if (length > 0)
		session_receive(bytes, length);
	else if (SSL_get_error(tls, length) == SSL_ERROR_ZERO_RETURN)
		session_break("the server has closed the connection");
	else if (!needs_more_input(length))
		session_fail("TLS has failed: %s", tls_error_text());
	return length > 0;
}

/* Take bytes from the socket. Each call to the session may end the connection, and TLS with it. */
void secure_receive(const uint8_t *bytes, size_t length)
{
	ERR_clear_error();
	if (BIO_write(SSL_get_rbio(tls), bytes, (int)length) != (int)length)
		session_fail("TLS has failed: %s", tls_error_text());
	else if (!is_established)
		continue_handshake();

	while (is_established && read_plain_text())
		;
}

/* Return: whether the message's record waits in secure_take_output(). */
bool secure_send(const uint8_t *bytes, size_t length)
{
	return is_established && SSL_write(tls, bytes, (int)length) == (int)length;
}

/* Return: how many bytes there are for the socket; 0 once all have been taken. */
size_t secure_take_output(uint8_t *bytes, size_t size)
{
	int length = tls ? BIO_read(SSL_get_wbio(tls), bytes, (int)size) : 0;

	return length > 0 ? length : 0;
}
