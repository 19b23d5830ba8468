/* SPDX-License-Identifier: GPL-2.0 */
/* TLS as HART-IP version 2 uses it, for both the server and the client. */
#ifndef HART_TLS_H
#define HART_TLS_H

#include <openssl/ssl.h>

const char *tls_error_text(void);
SSL_CTX *tls_context_new(const SSL_METHOD *method);

#endif /* HART_TLS_H */
