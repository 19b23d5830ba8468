// SPDX-License-Identifier: GPL-2.0

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <string.h>

#include "common/hart-ip.h"
#include "secret.h"
#include "tls-client.h"

/* TLS 1.2 needs the most. */
#define ROUND_TRIPS 2

static SSL_CTX *context;

static struct end {
	SSL *ssl;
	struct psk psk;
} ends[CLIENTS];

static unsigned int give_key(SSL *ssl, const char *hint, char *name, unsigned int name_size,
			     unsigned char *key, unsigned int key_size)
{
	const struct psk *psk = SSL_get_app_data(ssl);

	snprintf(name, name_size, "%s", psk->identity);
	memcpy(key, psk->key, psk->length);
	return psk->length;
}

/* hartgw is in the middle of a callback, so nothing is sent from here. */
static void heard(uint8_t client, const uint8_t *bytes, size_t length)
{
	uint8_t message[HART_IP_MESSAGE_MAX];
	SSL *ssl = ends[client].ssl;
	int count;

	BIO_write(SSL_get_rbio(ssl), bytes, length);
	while (SSL_is_init_finished(ssl) && (count = SSL_read(ssl, message, sizeof(message))) > 0)
		network_heard(client, message, count);
}

static void send_output(uint8_t client)
{
	BIO *output = SSL_get_wbio(ends[client].ssl);
	char *bytes;
	long length = BIO_get_mem_data(output, &bytes);

	if (length)
		network_write(client, HART_IP_PORT, (uint8_t *)bytes, length);
	REQUIRE(BIO_reset(output) == 1);
}

void tls_client_begin(uint8_t client, const char *name, const char *hex_key, const char *suite)
{
	struct end *end = &ends[client];
	struct cause why;

	if (!context)
		context = SSL_CTX_new(TLS_client_method());
	SSL_free(end->ssl);
	end->ssl = SSL_new(context);
	REQUIRE(end->ssl && psk_set_key(&end->psk, hex_key, &why));
	snprintf(end->psk.identity, sizeof(end->psk.identity), "%s", name);

	SSL_set_bio(end->ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
	SSL_set_app_data(end->ssl, &end->psk);
	SSL_set_psk_client_callback(end->ssl, give_key);
	if (suite) {
		SSL_set_max_proto_version(end->ssl, TLS1_2_VERSION);
		REQUIRE(SSL_set_cipher_list(end->ssl, suite));
	}
	network_intercept(client, heard);
	SSL_connect(end->ssl);
	send_output(client);
}

bool tls_client_finish(uint8_t client)
{
	SSL *ssl = ends[client].ssl;

	for (int i = 0; i < ROUND_TRIPS && network_is_intercepted(client); i++) {
		SSL_connect(ssl);
		send_output(client);
	}
	ERR_clear_error();
	return network_is_intercepted(client) && SSL_is_init_finished(ssl);
}

bool tls_client_send(uint8_t client, const uint8_t *bytes, size_t length)
{
	SSL *ssl = ends[client].ssl;

	if (!network_is_intercepted(client) || !SSL_is_init_finished(ssl))
		return false;
	if (length)
		SSL_write(ssl, bytes, length);
	send_output(client);
	return true;
}

bool tls_client_has_close_notify(uint8_t client)
{
	return SSL_get_shutdown(ends[client].ssl) & SSL_RECEIVED_SHUTDOWN;
}

void tls_clients_free(void)
{
	for (int i = 0; i < CLIENTS; i++)
		SSL_free(ends[i].ssl);
	SSL_CTX_free(context);
}
