// SPDX-License-Identifier: GPL-2.0
/*
 * TLS to the broker. libmosquitto could set this up, but it would check the certificate against the
 * address that connector.c has resolved, and would not say what is wrong with one.
 */

#include <arpa/inet.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <string.h>

#include "mqtt.h"

static bool is_address(const char *host)
{
	struct in6_addr address;

	return inet_pton(AF_INET, host, &address) == 1 || inet_pton(AF_INET6, host, &address) == 1;
}

/* Without this, OpenSSL would ask for an encrypted key's passphrase at the terminal. */
static int no_passphrase(char *buffer, int size, int writing, void *asked)
{
	if (asked)
		*(bool *)asked = true;
	return -1;
}

static int on_certificate(int is_valid, X509_STORE_CTX *store)
{
	SSL *ssl = X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx());
	struct broker_tls *tls = SSL_CTX_get_app_data(SSL_get_SSL_CTX(ssl));

	if (!is_valid && tls)
		refuse(&tls->failure, "its certificate is not accepted: %s",
		       X509_verify_cert_error_string(X509_STORE_CTX_get_error(store)));
	return is_valid;
}

static void on_progress(const SSL *ssl, int where, int value)
{
	struct broker_tls *tls = SSL_CTX_get_app_data(SSL_get_SSL_CTX(ssl));

	if (!tls)
		return;
	/* libmosquitto has given the resolved address as the server's name. */
	if (where & SSL_CB_HANDSHAKE_START)
		SSL_set_tlsext_host_name((SSL *)ssl, (is_address(tls->host) ? NULL : tls->host));
	if ((where & SSL_CB_READ_ALERT) == SSL_CB_READ_ALERT && value >> 8 == SSL3_AL_FATAL)
		refuse(&tls->failure, "it refuses TLS, or the gateway's certificate: %s",
		       SSL_alert_desc_string_long(value));
}

static bool refuse_file(struct cause *why, const char *what, const char *path)
{
	unsigned long error = ERR_peek_error();
	const char *reason = ERR_reason_error_string(error);

	if (ERR_SYSTEM_ERROR(error))
		reason = strerror(ERR_GET_REASON(error));
	return refuse(why, "%s cannot be used as the %s: %s", path, what,
		      reason ? reason : "it is not in PEM form");
}

static bool load_own_certificate(SSL_CTX *context, const struct mqtt_config *settings,
				 struct cause *why)
{
	const char *key_file = *settings->key_file ? settings->key_file :
						     settings->certificate_file;
	bool is_encrypted = false, loaded;

	if (SSL_CTX_use_certificate_chain_file(context, settings->certificate_file) != 1)
		return refuse_file(why, "gateway's certificate", settings->certificate_file);

	SSL_CTX_set_default_passwd_cb_userdata(context, &is_encrypted);
	loaded = SSL_CTX_use_PrivateKey_file(context, key_file, SSL_FILETYPE_PEM) == 1 &&
		 SSL_CTX_check_private_key(context) == 1;
	SSL_CTX_set_default_passwd_cb_userdata(context, NULL);
	if (is_encrypted)
		return refuse(why, "%s needs a passphrase; store the key without one", key_file);
	return loaded || refuse_file(why, "key of the gateway's certificate", key_file);
}

static bool require_host(SSL_CTX *context, const char *host)
{
	X509_VERIFY_PARAM *checks = SSL_CTX_get0_param(context);

	X509_VERIFY_PARAM_set_hostflags(checks, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
	if (is_address(host))
		return X509_VERIFY_PARAM_set1_ip_asc(checks, host);
	return X509_VERIFY_PARAM_set1_host(checks, host, 0);
}

static bool set_up(SSL_CTX *context, const struct mqtt_config *settings, struct cause *why)
{
	SSL_CTX_set_default_passwd_cb(context, no_passphrase);
	SSL_CTX_set_verify(context, SSL_VERIFY_PEER, on_certificate);
	SSL_CTX_set_info_callback(context, on_progress);
	/* A second handshake would run in the event loop. */
	SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION);
	if (!SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) ||
	    !require_host(context, settings->host))
		return refuse(why, "TLS cannot be set up");
	if (SSL_CTX_load_verify_file(context, settings->ca_file) != 1)
		return refuse_file(why, "CA certificate", settings->ca_file);
	return !*settings->certificate_file || load_own_certificate(context, settings, why);
}

/* @tls must last until broker_tls_detach(). Return: NULL on failure. */
SSL_CTX *broker_tls_new(const struct mqtt_config *settings, struct broker_tls *tls,
			struct cause *why)
{
	SSL_CTX *context = SSL_CTX_new(TLS_client_method());

	if (!context) {
		refuse(why, "TLS cannot be set up");
		return NULL;
	}
	if (!set_up(context, settings, why)) {
		SSL_CTX_free(context);
		return NULL;
	}
	*tls = (struct broker_tls){ .host = settings->host };
	SSL_CTX_set_app_data(context, tls);
	return context;
}

/* A client that was given @context keeps a reference of its own. @context may be NULL. */
void broker_tls_detach(SSL_CTX *context)
{
	if (context)
		SSL_CTX_set_app_data(context, NULL);
	SSL_CTX_free(context);
}
