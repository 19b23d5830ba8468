/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A client of network.h that speaks TLS to the HART-IP port. What it hears is decrypted before it
 * reaches network_heard(). It has OpenSSL's defaults, and none of hartgw's settings.
 */
#ifndef FUZZ_TLS_CLIENT_H
#define FUZZ_TLS_CLIENT_H

#include "network.h"

/* Send the first message of a handshake. @suite is one of TLS 1.2, or NULL for TLS 1.3. */
void tls_client_begin(uint8_t client, const char *name, const char *hex_key, const char *suite);
/* Return: whether the handshake has succeeded, and the connection is still open. */
bool tls_client_finish(uint8_t client);
/* Return: false, having sent nothing, if the client has no finished handshake. */
bool tls_client_send(uint8_t client, const uint8_t *bytes, size_t length);
/* Whether the server has said that it sends no more. */
bool tls_client_has_close_notify(uint8_t client);
void tls_clients_free(void);

#endif /* FUZZ_TLS_CLIENT_H */
