/* Lets a host show the order in which steps would start, without carrying any out. Not installed. */
#ifndef ASSAY_PREVIEW_H
#define ASSAY_PREVIEW_H

#include "online.h"

/*
 * Call it before taking each step. Where the order depends on the time and all machines are taken, it drops the running
 * job that is expected to end first, and moves the clock to that end. The policy learns nothing from this.
 */
void assay_preview_free_machine(struct assay_online *online);

#endif
