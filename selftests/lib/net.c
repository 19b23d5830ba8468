// SPDX-License-Identifier: GPL-2.0

#include <arpa/inet.h>
#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "net.h"

static int try_connect(int type, unsigned int port)
{
	struct sockaddr_in address = { AF_INET, htons(port), { htonl(INADDR_LOOPBACK) } };
	struct timeval patience = { PATIENCE_US / 1000000 };
	int fd = socket(AF_INET, type | SOCK_CLOEXEC, 0);

	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	if (!connect(fd, (struct sockaddr *)&address, sizeof(address)))
		return fd;
	close(fd);
	return -1;
}

int net_connect(int type, unsigned int port)
{
	int fd;

	(void)EVENTUALLY((fd = try_connect(type, port)) >= 0);
	if (fd < 0)
		errx(EXIT_FAILURE, "nothing listens on port %u", port);
	return fd;
}

pid_t gateway_start(const char *options)
{
	char command[256];
	pid_t child;

	snprintf(command, sizeof(command), "exec hartgw --modbus %d %s 2>/tmp/hartgw.log",
		 MODBUS_PORT, options);
	child = fork();
	if (!child) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		_exit(execlp("sh", "sh", "-c", command, NULL));
	}
	close(net_connect(SOCK_STREAM, HART_IP_PORT));
	return child;
}

void gateway_stop(pid_t gateway)
{
	int status;

	kill(gateway, SIGTERM);
	if (waitpid(gateway, &status, 0) != gateway || status)
		errx(EXIT_FAILURE, "hartgw ended with status %#x", status);
}

void net_send_hex(int fd, const char *hex)
{
	struct request bytes = request_hex(hex);

	send(fd, bytes.bytes, bytes.length, MSG_NOSIGNAL);
}

/* Modbus has its length at byte 4, and HART-IP at byte 6. */
struct message net_receive(int fd)
{
	struct sockaddr_in peer = {};
	struct message m = {};
	ssize_t length;

	getpeername(fd, (struct sockaddr *)&peer, &(socklen_t){ sizeof(peer) });
	if (recv(fd, m.bytes, 8, MSG_PEEK | MSG_WAITALL) != 8)
		return m;
	length = ntohs(peer.sin_port) == HART_IP_PORT ? m.bytes[6] << 8 | m.bytes[7] :
							6 + m.bytes[5];
	m.length = recv(fd, m.bytes, length, MSG_WAITALL) == length ? length : 0;
	return m;
}

/* With an idle limit of ten minutes. */
int session_open(int type)
{
	int fd = net_connect(type, HART_IP_PORT);

	net_send_hex(fd, "01 00 00 00 0001 000d 01 000927c0");
	if (net_receive(fd).length != 13)
		errx(EXIT_FAILURE, "no session");
	return fd;
}

void session_send(int fd, uint16_t sequence, struct request frame)
{
	uint8_t message[8 + HART_FRAME_MAX] = {
		1, 0, 3, 0, sequence >> 8, sequence, (8 + frame.length) >> 8, 8 + frame.length
	};

	memcpy(message + 8, frame.bytes, frame.length);
	send(fd, message, 8 + frame.length, MSG_NOSIGNAL);
}

/* Return: the reply's frame, or nothing if the response is not a sound one to this request. */
struct message session_ask(int fd, struct request frame)
{
	static uint8_t sequence;
	struct message m;

	session_send(fd, ++sequence, frame);
	do {
		m = net_receive(fd);
	} while (m.length && m.bytes[1] == 2);
	if (m.length < 8 || memcmp(m.bytes, (uint8_t[]){ 1, 1, 3, 0, 0, sequence }, 6) ||
	    hart_frame_fault(m.bytes + 8, m.length - 8))
		return (struct message){};
	m.length -= 8;
	memmove(m.bytes, m.bytes + 8, m.length);
	return m;
}
