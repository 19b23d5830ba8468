// SPDX-License-Identifier: GPL-2.0
/* Frames as HART-IP datagrams between two made-up hosts, which is the form that Wireshark knows. */

#include <arpa/inet.h>
#include <err.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>

#include "hart-ip.h"
#include "hartmon.h"

/* From the block that is set aside for documentation. */
#define MASTER_ADDRESS	    0xc0000201
#define DEVICE_ADDRESS	    0xc0000202
#define MASTER_PORT	    49152

#define STATUS_DEVICE_ERROR 6

struct packet {
	struct iphdr ip;
	struct udphdr udp;
	struct hart_ip_header header;
	uint8_t frame[HART_FRAME_MAX];
};

static pcap_dumper_t *dumper;

void capture_open(const char *path)
{
	pcap_t *pcap = pcap_open_dead(DLT_RAW, sizeof(struct packet));

	dumper = pcap ? pcap_dump_open(pcap, path) : NULL;
	if (!dumper)
		errx(EXIT_FAILURE, "%s", pcap ? pcap_geterr(pcap) : "out of memory");
	pcap_dump_flush(dumper);
}

static uint16_t ip_checksum(const struct iphdr *ip)
{
	uint16_t words[sizeof(*ip) / 2];
	uint32_t sum = 0;

	memcpy(words, ip, sizeof(words));
	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		sum += words[i];
	sum = (sum & 0xffff) + (sum >> 16);
	return ~(sum + (sum >> 16));
}

/* Each packet is flushed, so the file is whole however the program ends. */
void capture_write(const struct hart_record *record)
{
	int kind = record->length ? record->frame[0] & 7 : 0;
	bool request = kind == HART_MESSAGE_REQUEST;
	size_t size = offsetof(struct packet, frame) + record->length;
	struct pcap_pkthdr stamp = { { (time_t)(record->realtime_ns / NSEC_PER_SEC),
				       (long)(record->realtime_ns % NSEC_PER_SEC / 1000) },
				     size,
				     size };
	static uint16_t sequence;
	struct packet packet = {
		.ip = { .version = 4,
			.ihl = 5,
			.tot_len = htons(size),
			.ttl = 64,
			.protocol = IPPROTO_UDP,
			.saddr = htonl(request ? MASTER_ADDRESS : DEVICE_ADDRESS),
			.daddr = htonl(request ? DEVICE_ADDRESS : MASTER_ADDRESS) },
		.udp = { .source = htons(request ? MASTER_PORT : HART_IP_PORT),
			 .dest = htons(request ? HART_IP_PORT : MASTER_PORT),
			 .len = htons(size - sizeof(struct iphdr)) },
		.header = { HART_IP_VERSION, request ? HART_IP_REQUEST : HART_IP_RESPONSE,
			    HART_IP_WIRED },
	};

	if (kind == HART_MESSAGE_BURST)
		packet.header.type = HART_IP_PUBLISH;

	/* Wireshark checks no check byte, but it does not decode the body of a NAK. */
	if (record->flags & HART_RECORD_DAMAGED ||
	    hart_frame_fault(record->frame, record->length)) {
		packet.header.type = HART_IP_NAK;
		packet.header.status = STATUS_DEVICE_ERROR;
	}
	sequence += request;
	packet.header.sequence = htons(sequence);
	packet.header.length = htons(sizeof(packet.header) + record->length);
	packet.ip.check = ip_checksum(&packet.ip);
	memcpy(packet.frame, record->frame, record->length);
	pcap_dump((u_char *)dumper, &stamp, (const u_char *)&packet);
	if (pcap_dump_flush(dumper))
		err(EXIT_FAILURE, "%s", options.pcap);
}
