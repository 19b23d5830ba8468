// SPDX-License-Identifier: GPL-2.0
/*
 * The server's end of TLS with a pre-shared key. OpenSSL works on buffers in memory here, and
 * stream.c moves their bytes, so that a secured connection has the same limits as any other.
 */

#include <openssl/err.h>
#include <stdlib.h>
#include <string.h>

#include "common/tls.h"
#include "net.h"

/**
 * struct tls - one connection's TLS
 * @ssl: OpenSSL's state, which owns the two buffers
 * @key: the key that the client must prove; its length is 0 if the client's name is not listed
 * @is_ready: the client has proved @key
 * @failure: why the handshake has failed; empty if it has not
 */
struct tls {
	SSL *ssl;
	struct psk key;
	bool is_ready;
	struct cause failure;
};

/* The key is copied, because a reload may free the configuration. Return: the key's length, or 0. */
static unsigned int find_key(SSL *ssl, const char *name, unsigned char *key, unsigned int size)
{
	const struct client_config *client = name ? client_named(config, name) : NULL;
	struct tls *tls = SSL_get_app_data(ssl);

	if (!client || client->psk.length > size) {
		tls->key = (struct psk){};
		snprintf(tls->key.identity, sizeof(tls->key.identity), "%s", name ? name : "");
		return 0;
	}
	tls->key = client->psk;
	memcpy(key, tls->key.key, tls->key.length);
	return tls->key.length;
}

/* The gateway has no certificate, so no handshake can succeed without a key. Return: NULL, or it. */
struct tls *tls_new(void)
{
	static SSL_CTX *context;
	struct tls *tls;
	SSL *ssl;

	if (!context)
		context = tls_context_new(TLS_server_method());
	ssl = context ? SSL_new(context) : NULL;
	if (!ssl)
		return NULL;

	SSL_set_bio(ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
	if (!SSL_get_rbio(ssl) || !SSL_get_wbio(ssl)) {
		SSL_free(ssl);
		return NULL;
	}

	tls = xcalloc(1, sizeof(*tls));
	tls->ssl = ssl;
	SSL_set_app_data(ssl, tls);
	SSL_set_psk_server_callback(ssl, find_key);
	SSL_set_mode(ssl, SSL_MODE_RELEASE_BUFFERS);
	SSL_set_accept_state(ssl);
	return tls;
}

void tls_free(struct tls *tls)
{
	if (!tls)
		return;
	SSL_free(tls->ssl);
	explicit_bzero(&tls->key, sizeof(tls->key));
	free(tls);
}

/* @bytes have come from the client. */
bool tls_receive(struct tls *tls, const uint8_t *bytes, size_t length)
{
	return BIO_write(SSL_get_rbio(tls->ssl), bytes, (int)length) == (int)length;
}

/* Return: how many bytes for the client have been put into @bytes. */
size_t tls_take_output(struct tls *tls, uint8_t *bytes, size_t size)
{
	int count = BIO_read(SSL_get_wbio(tls->ssl), bytes, (int)size);

	return count > 0 ? count : 0;
}

static void explain_failure(struct tls *tls)
{
	const char *reason = tls_error_text();
	struct psk *key = &tls->key;

	if (key->length)
		refuse(&tls->failure, "it does not have the key of %s (%s)", key->identity, reason);
	else if (*key->identity)
		refuse(&tls->failure, "there is no [Client %s]", key->identity);
	else
		refuse(&tls->failure, "its TLS handshake has failed (%s)", reason);
	/* The client may have given its key as its name. */
	hide_keys(tls->failure.text);
}

/* Go on as far as the bytes that have come allow. Return: false if the handshake has failed. */
bool tls_handshake(struct tls *tls)
{
	int result;

	ERR_clear_error();
	result = SSL_do_handshake(tls->ssl);
	tls->is_ready = result == 1 && tls->key.length;
	if (tls->is_ready || SSL_get_error(tls->ssl, result) == SSL_ERROR_WANT_READ)
		return true;
	explain_failure(tls);
	return false;
}

/* Return: the client's name and key once it has proved them, and otherwise NULL. */
const struct psk *tls_proved_key(const struct tls *tls)
{
	return tls && tls->is_ready ? &tls->key : NULL;
}

/* Return: why the client has proved no key. @tls is NULL if it has not begun to. */
const char *tls_failure(const struct tls *tls)
{
	if (tls && *tls->failure.text)
		return tls->failure.text;
	return "it did not finish a TLS handshake";
}

/* Return: how many bytes have been decrypted; 0 if more must come first; or -1 at the end. */
ssize_t tls_read(struct tls *tls, uint8_t *bytes, size_t size)
{
	int count;

	ERR_clear_error();
	count = SSL_read(tls->ssl, bytes, (int)size);
	if (count > 0)
		return count;
	return SSL_get_error(tls->ssl, count) == SSL_ERROR_WANT_READ ? 0 : -1;
}

bool tls_write(struct tls *tls, const void *bytes, size_t length)
{
	return SSL_write(tls->ssl, bytes, (int)length) == (int)length;
}

/* Tell the client that nothing more will come, so that it can tell the end from a cut. */
void tls_end(struct tls *tls)
{
	if (SSL_is_init_finished(tls->ssl))
		SSL_shutdown(tls->ssl);
}
