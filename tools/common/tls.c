// SPDX-License-Identifier: GPL-2.0

#include <openssl/err.h>

#include "tls.h"

/* HART-IP's suites for pre-shared keys. */
#define TLS_1_2_SUITES "PSK-AES128-GCM-SHA256:PSK-AES128-CCM:PSK-AES128-CBC-SHA256"
/* In TLS 1.3 a key belongs to one hash, and that is SHA-256 unless both ends agree on another. */
#define TLS_1_3_SUITES "TLS_AES_128_GCM_SHA256:TLS_CHACHA20_POLY1305_SHA256"

/*
 * A session can be neither resumed nor renegotiated. So each connection proves its key once, and
 * a key that has been withdrawn is worth nothing. Return: NULL if OpenSSL fails.
 */
SSL_CTX *tls_context_new(const SSL_METHOD *method)
{
	SSL_CTX *context = SSL_CTX_new(method);

	if (!context || !SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) ||
	    !SSL_CTX_set_cipher_list(context, TLS_1_2_SUITES) ||
	    !SSL_CTX_set_ciphersuites(context, TLS_1_3_SUITES) ||
	    !SSL_CTX_set_num_tickets(context, 0)) {
		SSL_CTX_free(context);
		return NULL;
	}
	SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
	SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
	return context;
}

/* Return: OpenSSL's words for the first of its waiting errors. This clears them all. */
const char *tls_error_text(void)
{
	const char *reason = ERR_reason_error_string(ERR_get_error());

	ERR_clear_error();
	return reason ? reason : "no cause is known";
}
